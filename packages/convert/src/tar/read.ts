import { isUtf8 } from "node:buffer";
import { FormatError, TuckboxError } from "@tuckbox/format";
import { keyToPath } from "@tuckbox/format/internal";
import type { Issues } from "../issue.js";
import { cutShort, type Member, type MemberBody, unreadable } from "../member.js";
import type { NameDecoder } from "../names.js";
import type { ByteReader } from "../streams.js";
import { blockSize, fields, isHeader, isZero, numberAt, paddingOf, textAt } from "./header.js";
import { decodeDecimal, decodePax, decodeTime, lossesOf, type PaxRecord } from "./pax.js";
import { expand, isSound, readOldMap, readPaxMap, type SparseMap } from "./sparse.js";

/** What the headers before a member's own have said about it. */
interface Preamble {
  records: PaxRecord[];
  name?: string;
  target?: string;
  hasAcl?: boolean;
}

const largestExtension = 2 ** 26;
const specials: Record<string, string> = { 3: "a character device", 4: "a block device", 6: "a FIFO" };

/** Reads V7, ustar, GNU and pax files. Damage ends the job: what follows a bad header cannot be told from content. */
export class TarReader {
  readonly #bytes: ByteReader;
  readonly #file: string;
  readonly #names: NameDecoder;
  readonly #issues: Issues;
  readonly #global = new Map<string, string>();
  /** For messages: how far the reading has come. */
  #place = "in its first header";

  constructor(bytes: ByteReader, file: string, names: NameDecoder, issues: Issues) {
    this.#bytes = bytes;
    this.#file = file;
    this.#names = names;
    this.#issues = issues;
  }

  #damaged(what: string): FormatError {
    return new FormatError(`${this.#file} is damaged ${this.#place}, before byte ${this.#bytes.position}: ${what}`);
  }

  async #read(length: number): Promise<Buffer> {
    const bytes = await this.#bytes.read(length);
    if (bytes.length < length) throw cutShort(this.#file, this.#place);
    return bytes;
  }

  async *#pieces(length: number): AsyncGenerator<Uint8Array> {
    const end = this.#bytes.position + length;
    yield* this.#bytes.pieces(length);
    if (this.#bytes.position < end) throw cutShort(this.#file, this.#place);
  }

  async #skipTo(end: number): Promise<void> {
    while (this.#bytes.position < end) await this.#read(Math.min(end - this.#bytes.position, 2 ** 16));
  }

  #checkSize(size: number): number {
    if (Number.isSafeInteger(size) && size >= 0) return size;
    throw this.#damaged("a size is not a number of bytes");
  }

  async *members(): AsyncGenerator<Member> {
    let preamble: Preamble | undefined;
    for (let header = await this.#read(blockSize); ; header = await this.#read(blockSize)) {
      if (isZero(header)) {
        if (preamble) throw this.#damaged("an extended header has no member");
        if (await this.#isOver()) return;
        continue;
      }
      if (!isHeader(header)) throw this.#damaged("a header fails its checksum");
      const type = textAt(header, fields.type) || "0";
      if (type === "g") await this.#readGlobal(header);
      else if ("xXLKA".includes(type)) preamble = await this.#extend(preamble ?? { records: [] }, header, type);
      else {
        yield* this.#member(header, type, preamble ?? { records: [] });
        preamble = undefined;
      }
    }
  }

  /** Reads on from an end mark, so that a compressor's checksum is reached, and tells whether no other tar follows. */
  async #isOver(): Promise<boolean> {
    let zeroBlocks = 1;
    let block = await this.#bytes.peek(blockSize);
    for (; block.length > 0 && isZero(block); block = await this.#bytes.peek(blockSize)) {
      await this.#bytes.read(blockSize);
      zeroBlocks++;
    }
    if (block.length === 0) return true;
    // Disk images start with zeros too.
    if (this.#bytes.position === zeroBlocks * blockSize && !isHeader(block)) {
      throw new FormatError(`${this.#file} is not a tar or zip file; to store it as it is, pack it`);
    }
    if (zeroBlocks === 1) throw this.#damaged("a header is all zeros");
    if (isHeader(block)) return false;
    let count = 0;
    for await (const piece of this.#bytes.pieces()) count += piece.length;
    const message = `${count} bytes after the end mark of ${this.#file} were not imported: they are not tar data`;
    this.#issues.add("", "failed", message, new FormatError(message));
    return true;
  }

  async #readExtension(header: Buffer): Promise<Buffer> {
    const size = this.#checkSize(numberAt(header, fields.size));
    if (size > largestExtension) {
      throw new TuckboxError(
        "ERR_UNSUPPORTED",
        `${this.#file} has an extended header of more than 64 MiB ${this.#place}`,
      );
    }
    return (await this.#read(size + paddingOf(size))).subarray(0, size);
  }

  #recordsOf(body: Buffer): PaxRecord[] {
    const records = decodePax(body);
    if (records) return records;
    throw this.#damaged("a pax header is malformed");
  }

  async #readGlobal(header: Buffer): Promise<void> {
    for (const [keyword, value] of this.#recordsOf(await this.#readExtension(header))) {
      const [loss] = lossesOf([keyword]);
      if (loss) this.#issues.add("", "metadata", `${this.#file}: ${keyToPath(loss)} cannot be carried over`);
      else this.#global.set(keyword, value);
    }
  }

  async #extend(preamble: Preamble, header: Buffer, type: string): Promise<Preamble> {
    const body = await this.#readExtension(header);
    if (type === "A") return { ...preamble, hasAcl: true };
    if (type === "L") return { ...preamble, name: textAt(body, [0, body.length]) };
    if (type === "K") return { ...preamble, target: textAt(body, [0, body.length]) };
    return { ...preamble, records: preamble.records.concat(this.#recordsOf(body)) };
  }

  /** A name from a pax header is UTF-8 unless that says otherwise, or it plainly is not. */
  #decode(pax: Map<string, string>, paxName: string | undefined, plainName: string): Promise<string> | string {
    const bytes = Buffer.from(paxName || plainName, "latin1");
    return paxName && pax.get("hdrcharset") !== "BINARY" && isUtf8(bytes)
      ? bytes.toString()
      : this.#names.decode(bytes);
  }

  /** Links, devices and directories have no data as a rule, but some programs give them a size, with or without any. */
  async #storedSize(header: Buffer, type: string, paxSize: string | undefined): Promise<number> {
    const size = this.#checkSize(paxSize ? decodeDecimal(paxSize) : numberAt(header, fields.size));
    if (size === 0 || !"123456".includes(type)) return size;
    const next = await this.#bytes.peek(blockSize);
    return type === "5" || isHeader(next) || isZero(next) ? 0 : size;
  }

  async *#member(header: Buffer, type: string, preamble: Preamble): AsyncGenerator<Member> {
    const pax = new Map([...this.#global, ...preamble.records]);
    const prefix = textAt(header, fields.magic) === "ustar" ? textAt(header, fields.prefix) : "";
    const plainName = preamble.name ?? (prefix && `${prefix}/`) + textAt(header, fields.name);
    const name = await this.#decode(pax, pax.get("GNU.sparse.name") || pax.get("path"), plainName);
    this.#place = `in ${name}`;

    const nextBlock = (): Promise<Buffer> => this.#read(blockSize);
    const oldMap = type === "S" ? await readOldMap(header, nextBlock) : undefined;
    const size = await this.#storedSize(header, type, pax.get("size"));
    const end = this.#bytes.position + size;
    const map = oldMap ?? (await readPaxMap(preamble.records, nextBlock));
    if (map && !isSound(map, end - this.#bytes.position)) throw this.#damaged("its map of holes makes no sense");

    for (const loss of lossesOf(pax.keys())) this.#issues.lost(name, keyToPath(loss));
    if (preamble.hasAcl) this.#issues.lost(name, "the access control list");
    if (type === "V") this.#issues.add("", "metadata", `the volume label "${name}" cannot be carried over`);
    else {
      const plainTarget = preamble.target ?? textAt(header, fields.target);
      const target = type === "1" || type === "2" ? await this.#decode(pax, pax.get("linkpath"), plainTarget) : "";
      yield { name, metadata: this.#metadata(name, header, pax), ...this.#body(name, type, target, size, map) };
    }
    await this.#skipTo(end + paddingOf(size));
    this.#place = `after ${name}`;
  }

  #body(name: string, type: string, target: string, size: number, map: SparseMap | undefined): MemberBody {
    if (type === "5" || type === "D" || (type === "0" && size === 0 && name.endsWith("/")))
      return { type: "directory" };
    if (type === "2") return { type: "symlink", target };
    if (type === "1" && size === 0) return { type: "hardlink", target };
    if (type in specials) return { type: "special", what: specials[type] };
    if (type === "M") return unreadable("ERR_UNSUPPORTED", "it is the rest of a file from an earlier volume");
    if (type === "1") this.#issues.lost(name, "a hard link that has content of its own");
    else if (!"07S".includes(type)) this.#issues.lost(name, `the unknown type "${type}" (it is a file now)`);
    return { type: "file", content: map ? expand(map, (length) => this.#pieces(length)) : this.#pieces(size) };
  }

  #metadata(name: string, header: Buffer, pax: Map<string, string>): Member["metadata"] {
    const [uid, gid] = (["uid", "gid"] as const).map((id) =>
      pax.get(id) ? decodeDecimal(pax.get(id)) : numberAt(header, fields[id]),
    );
    const mode = numberAt(header, fields.mode);
    const mtimeNs = decodeTime(pax.get("mtime") || String(numberAt(header, fields.mtime)));
    if (Number.isNaN(mode)) this.#issues.lost(name, "a mode that is not a number");
    if (mtimeNs === undefined) this.#issues.lost(name, "a time that is not a number");
    return { mode: Number.isNaN(mode) ? undefined : mode & 0o7777, uid, gid, mtimeNs };
  }
}
