import { isUtf8 } from "node:buffer";
import { type EntryRecord, hole, type Key, pathToKey } from "@tuckbox/format/internal";
import type { Snapshot } from "@tuckbox/reader/internal";
import type { Item } from "../items.js";
import { blockSize, checksumOf, type Field, fields, paddingOf } from "./header.js";
import { encodePax, encodeTime, type PaxRecord } from "./pax.js";
import { condense, type SparseMap } from "./sparse.js";

/** Not every reader knows sparse members, so a file becomes one only where that saves this much. */
const worthSparse = 2 ** 24;
/** The length of a tar file is a multiple of this, by tradition. */
const recordSize = 20 * blockSize;
const zeros = Buffer.alloc(recordSize + 2 * blockSize);

type Header = Record<"name" | "type" | "target", Key> & Record<"mode" | "uid" | "gid" | "size" | "mtime", number>;

function fits(value: number, [, length]: Field): boolean {
  return value >= 0 && value < 8 ** (length - 1);
}

/** A ustar header. What does not fit is cut or zero, and must be in a pax record. */
function encodeHeader(header: Header): Buffer {
  const block = Buffer.alloc(blockSize);
  const put = (text: string, [offset, length]: Field): number => block.write(text, offset, length, "latin1");
  for (const field of ["name", "type", "target"] as const) put(header[field], fields[field]);
  for (const field of ["mode", "uid", "gid", "size", "mtime"] as const) {
    const value = fits(header[field], fields[field]) ? header[field] : 0;
    put(value.toString(8).padStart(fields[field][1] - 1, "0"), fields[field]);
  }
  put("ustar\x0000", fields.magic);
  put(`${checksumOf(block).toString(8).padStart(6, "0")}\0 `, fields.checksum);
  return block;
}

function isText(name: Key): boolean {
  return isUtf8(Buffer.from(name, "latin1"));
}

/** A member's header, after a pax header if anything needs one. */
function* headersOf(header: Header, mtimeNs: bigint, sparse: PaxRecord[]): Generator<Uint8Array> {
  const records = [...sparse];
  for (const [keyword, name] of [
    ["path", header.name],
    ["linkpath", header.target],
  ]) {
    if (name.length > fields.name[1] || (/[\x80-\xff]/.test(name) && isText(name))) records.push([keyword, name]);
  }
  if (!records.every(([, value]) => isText(value))) records.unshift(["hdrcharset", "BINARY"]);
  for (const field of ["uid", "gid", "size"] as const) {
    if (!fits(header[field], fields[field])) records.push([field, String(header[field])]);
  }
  if (mtimeNs % 1_000_000_000n !== 0n || !fits(header.mtime, fields.mtime))
    records.push(["mtime", encodeTime(mtimeNs)]);
  if (records.length > 0) {
    const body = encodePax(records);
    yield encodeHeader({ ...header, name: "PaxHeader", type: "x", target: "", mode: 0o644, size: body.length });
    yield body;
    yield zeros.subarray(0, paddingOf(body.length));
  }
  yield encodeHeader(header);
}

/** The stretches to store, widened to whole blocks as GNU tar needs them, and an empty one to mark the end. */
async function sparseMapOf(snapshot: Snapshot, record: EntryRecord): Promise<SparseMap | undefined> {
  const { size } = record;
  if (size < worthSparse) return undefined;
  const numbers: number[] = [];
  let position = 0;
  let covered = 0;
  for await (const { volume, length } of snapshot.extents(record)) {
    const start = position - (position % blockSize);
    position += length;
    if (volume === hole) continue;
    if (numbers.length === 0 || start > covered) numbers.push(start, 0);
    covered = Math.min(size, position + paddingOf(position));
    numbers[numbers.length - 1] = covered - numbers[numbers.length - 2];
  }
  const map = { size, numbers: [...numbers, size, 0] };
  return size - storedLength(map) >= worthSparse ? map : undefined;
}

function storedLength({ numbers }: SparseMap): number {
  return numbers.reduce((sum, number, i) => (i % 2 === 1 ? sum + number : sum), 0);
}

async function* memberOf(snapshot: Snapshot, item: Item): AsyncGenerator<Uint8Array> {
  const { key, record, mode, mtimeNs, original, content } = item;
  const { uid = 0, gid = 0 } = record;
  const mtime = Number(mtimeNs / 1_000_000_000n);
  const header: Header = { name: key, type: "0", target: "", size: 0, mode, uid, gid, mtime };
  if (record.type === "directory") return yield* headersOf({ ...header, name: `${key}/`, type: "5" }, mtimeNs, []);
  if (record.target) return yield* headersOf({ ...header, type: "2", target: pathToKey(record.target) }, mtimeNs, []);
  if (original) return yield* headersOf({ ...header, type: "1", target: original }, mtimeNs, []);

  const map = await sparseMapOf(snapshot, record);
  if (map) {
    const lines = Buffer.from(`${map.numbers.length / 2}\n${map.numbers.join("\n")}\n`);
    // A reader that does not know the format unpacks the raw data under this name, and not under the file's own.
    header.name = `GNUSparseFile.0/${item.id}`;
    header.size = lines.length + paddingOf(lines.length) + storedLength(map);
    yield* headersOf(header, mtimeNs, [
      ["GNU.sparse.major", "1"],
      ["GNU.sparse.minor", "0"],
      ["GNU.sparse.name", key],
      ["GNU.sparse.realsize", String(map.size)],
    ]);
    yield lines;
    yield zeros.subarray(0, paddingOf(lines.length));
    yield* condense(map, content);
  } else {
    header.size = record.size;
    yield* headersOf(header, mtimeNs, []);
    yield* content;
  }
  yield zeros.subarray(0, paddingOf(header.size));
}

/** The bytes of a POSIX pax file. */
export async function* writeTar(snapshot: Snapshot, items: AsyncIterable<Item>): AsyncGenerator<Uint8Array> {
  let length = 2 * blockSize;
  for await (const item of items) {
    for await (const piece of memberOf(snapshot, item)) {
      length += piece.length;
      yield piece;
    }
  }
  yield zeros.subarray(0, 2 * blockSize + ((recordSize - (length % recordSize)) % recordSize));
}
