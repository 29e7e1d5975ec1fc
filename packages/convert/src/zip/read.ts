import { isUtf8 } from "node:buffer";
import { crc32 } from "@tuckbox/crypto/internal";
import { bytesToPath, defaultLimits, FormatError, TuckboxError } from "@tuckbox/format";
import type { Source } from "@tuckbox/storage";
import * as zip from "@zip.js/zip.js/index-native.js";
import type { Issues } from "../issue.js";
import { cutShort, type Member, type MemberBody, MemberError, unreadable } from "../member.js";
import type { NameDecoder } from "../names.js";
import { asBuffer } from "../streams.js";
import { ZipContent } from "./content.js";
import { decodeOwner, decodeTime, type Extras, extraIds, fileTypes, methods, signatures, utf8Flag } from "./fields.js";

const unixHosts = [3, 19];
const dosBits = { readOnly: 1, hidden: 2, system: 4, directory: 0x10, reparsePoint: 0x400 };
const otherMethods: Record<number, string> = {
  1: "Shrink",
  6: "Implode",
  12: "bzip2",
  14: "LZMA",
  95: "xz",
  98: "PPMd",
};
const specials: Record<number, string> = {
  1: "a FIFO",
  2: "a character device",
  6: "a block device",
  12: "a socket",
};
/** Extra fields that say something for which an archive has no place. */
const lostExtras = new Map([
  [0x4453, "the security descriptor"],
  [0x4c41, "the access control list"],
]);

class SourceReader extends zip.Reader<Source> {
  readonly #source: Source;
  readonly #signal: AbortSignal | undefined;

  constructor(source: Source, signal: AbortSignal | undefined) {
    super(source);
    this.#source = source;
    this.#signal = signal;
    this.size = source.size;
  }

  override async readUint8Array(offset: number, length: number): Promise<Uint8Array> {
    const available = Math.min(length, this.size - offset);
    return available > 0 && offset >= 0 ? this.#source.read(offset, available, this.#signal) : new Uint8Array(0);
  }
}

/** Reads a zip file by its central directory, so damage to one member leaves the others readable. */
export class ZipReader {
  readonly #source: Source;
  readonly #names: NameDecoder;
  readonly #issues: Issues;
  readonly #signal: AbortSignal | undefined;
  readonly #content: ZipContent;

  constructor(source: Source, names: NameDecoder, issues: Issues, signal: AbortSignal | undefined) {
    this.#source = source;
    this.#names = names;
    this.#issues = issues;
    this.#signal = signal;
    this.#content = new ZipContent(source, signal);
  }

  hasDirectory(): Promise<boolean> {
    return zip.isZipFile(new SourceReader(this.#source, this.#signal));
  }

  #explain(error: unknown): unknown {
    const { name } = this.#source;
    if (error instanceof TuckboxError || this.#signal?.aborted || !(error instanceof Error)) return error;
    if (error.message === zip.ERR_EOCDR_NOT_FOUND || this.#source.size < 22) {
      return cutShort(name, "before the end of its zip directory");
    }
    if (error.message === zip.ERR_SPLIT_ZIP_FILE) {
      return new TuckboxError("ERR_UNSUPPORTED", `${name} is one part of a split zip; join the parts with zip -s 0`);
    }
    return new FormatError(`${name} has a zip directory that cannot be read: ${error.message}`);
  }

  async *#entries(): AsyncGenerator<zip.Entry> {
    const { name, size } = this.#source;
    // Names are judged one by one, where zip.js would refuse the whole file for a bad one.
    const reader = new zip.ZipReader(new SourceReader(this.#source, this.#signal), { filenameValidation: "tolerant" });
    let first = Number.POSITIVE_INFINITY;
    let total = 0;
    try {
      for await (const entry of reader.getEntriesGenerator()) {
        first = Math.min(first, entry.offset);
        total += entry.compressedSize;
        if (total > size) throw new FormatError(`${name} is damaged: its members overlap, or are larger than it is`);
        yield entry;
      }
    } catch (error) {
      throw this.#explain(error);
    }
    // In a file that is cut short, the last directory may be that of a zip which is stored inside it.
    if (first > 0 && asBuffer(await this.#source.read(0, 4, this.#signal)).readUInt32LE() === signatures.local) {
      throw cutShort(name, "or joined to another: its zip directory leaves out its first member");
    }
    const end = asBuffer(await this.#source.read(size - reader.comment.length - 22, 22, this.#signal));
    if (end.readUInt32LE() === signatures.end && end.readUInt16LE(20) > reader.comment.length) {
      throw cutShort(name, "in its comment");
    }
    if (reader.comment.length > 0) this.#issues.add("", "metadata", `${name}: the comment cannot be carried over`);
  }

  async *members(): AsyncGenerator<Member> {
    for await (const entry of this.#entries()) {
      const extras: Extras = (id) => {
        const data = entry.extraField?.get(id)?.data;
        return data && asBuffer(data);
      };
      const attributes = entry.externalFileAttributes;
      const unixMode = unixHosts.includes(entry.versionMadeBy >> 8) ? attributes >>> 16 : 0;
      const fileType = unixMode & 0o170000;
      const name = await this.#nameOf(entry, extras, fileType !== 0);
      const isDirectory =
        entry.uncompressedSize === 0 &&
        (name.endsWith("/") || fileType === fileTypes.directory || (!fileType && (attributes & dosBits.directory) > 0));

      let mode: number | undefined;
      if (unixMode && (fileType === fileTypes.directory || !isDirectory)) mode = unixMode & 0o7777;
      else if (attributes & dosBits.readOnly && !isDirectory) mode = 0o444;
      if (entry.rawComment.length > 0) this.#issues.lost(name, "the comment");
      if (!fileType && attributes & (dosBits.hidden | dosBits.system | dosBits.reparsePoint)) {
        this.#issues.lost(name, "the Windows attribute hidden, system or reparse point");
      }
      for (const [id, what] of lostExtras) if (extras(id)) this.#issues.lost(name, what);

      const metadata = { mode, mtimeNs: decodeTime(extras, Number(entry.rawLastModDate)), ...decodeOwner(extras) };
      yield { name, metadata, ...(isDirectory ? { type: "directory" } : await this.#body(entry, fileType)) };
    }
  }

  /** Only in a name from a Unix file system is a backslash a character like any other, and `C:` no drive. */
  async #nameOf({ rawFilename, rawBitFlag = 0 }: zip.Entry, extras: Extras, isFromUnix: boolean): Promise<string> {
    const field = extras(extraIds.path);
    // A program that renames a member may leave the field behind; the CRC tells.
    const isCurrent = field && field.length > 5 && field[0] === 1 && field.readUInt32LE(1) === crc32(rawFilename);
    const marked = isCurrent ? field.subarray(5) : rawBitFlag & utf8Flag ? rawFilename : undefined;
    const name =
      marked && isUtf8(marked)
        ? asBuffer(marked).toString()
        : await this.#names.decode(rawFilename, isFromUnix ? undefined : "cp437");
    if (isFromUnix) return name;
    if (/^[a-z]:[\\/]/i.test(name)) this.#issues.remark(name, "name", "the drive letter was removed");
    return name.replaceAll("\\", "/").replace(/^[a-z]:\//i, "");
  }

  async #body(entry: zip.Entry, fileType: number): Promise<MemberBody> {
    const { compressionMethod: method, uncompressedSize: size } = entry;
    if (entry.encrypted) return unreadable("ERR_UNSUPPORTED", "it is encrypted; unzip it, and pack the files");
    if (size > 0 && !Object.values<number>(methods).includes(method)) {
      const how = otherMethods[method] ?? `method ${method}`;
      return unreadable("ERR_UNSUPPORTED", `it is compressed with ${how}; unpack it with 7-Zip, and pack the files`);
    }
    // What Info-ZIP has read from a pipe keeps the pipe's type, but has content.
    if (size === 0 && fileType >> 12 in specials) return { type: "special", what: specials[fileType >> 12] };
    const content = this.#content.of(entry as zip.FileEntry);
    if (fileType !== fileTypes.symlink) return { type: "file", content };
    if (size > defaultLimits.pathLength) return unreadable("ERR_LIMIT", "its target is too long");
    const parts: Uint8Array[] = [];
    try {
      for await (const piece of content) parts.push(piece);
    } catch (error) {
      if (error instanceof MemberError) return { type: "unreadable", error };
      throw error;
    }
    const target = Buffer.concat(parts);
    return { type: "symlink", target: isUtf8(target) ? bytesToPath(target) : await this.#names.decode(target) };
  }
}
