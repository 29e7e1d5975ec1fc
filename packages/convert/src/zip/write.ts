import { isUtf8 } from "node:buffer";
import { createDeflateRaw, deflateRawSync } from "node:zlib";
import { crc32 } from "@tuckbox/crypto/internal";
import { pathToBytes, TuckboxError } from "@tuckbox/format";
import { keyToPath } from "@tuckbox/format/internal";
import type { Issues } from "../issue.js";
import type { Item } from "../items.js";
import { inBatches, through } from "../streams.js";
import {
  encodeOwner,
  encodeTime,
  extraField,
  extraIds,
  fileTypes,
  methods,
  pack,
  signatures,
  utf8Flag,
} from "./fields.js";

const most16 = 0xffff;
const most32 = 0xffff_ffff;
const descriptorFlag = 8;
/** Unix, and version 6.3 of the format. */
const madeBy = 0x033f;

/** What both of a member's headers say. */
interface Header {
  name: Buffer;
  flags: number;
  method: number;
  dosTime: number;
  crc: number;
  storedSize: number;
  size: number;
  /** Whether the sizes take 64 bits. The local header must say so before the stored size is known. */
  isLarge: boolean;
  extras: Buffer[];
}

/** The fields that the local and the central header share, and the name and extra fields that end both. */
function sharedFields(header: Header, offset = 0): [fixed: Buffer, tail: Buffer] {
  const { name, flags, method, dosTime, crc, storedSize, size, isLarge } = header;
  const wide = [...(isLarge ? [size, storedSize] : []), ...(offset >= most32 ? [offset] : [])];
  const zip64 = wide.length > 0 ? [extraField(extraIds.zip64, pack(...wide.map((value) => [8, value] as const)))] : [];
  const tail = Buffer.concat([name, ...zip64, ...header.extras]);
  const fixed = pack(
    [2, wide.length > 0 ? 45 : 20],
    [2, flags],
    [2, method],
    [4, dosTime],
    [4, crc],
    [4, isLarge ? most32 : storedSize],
    [4, isLarge ? most32 : size],
    [2, name.length],
    [2, tail.length - name.length],
  );
  return [fixed, tail];
}

function localHeader(header: Header): Buffer {
  return Buffer.concat([pack([4, signatures.local]), ...sharedFields(header)]);
}

function centralHeader(header: Header, { record, mode }: Item, offset: number): Buffer {
  const [fixed, tail] = sharedFields(header, offset);
  const attributes = (fileTypes[record.type] | mode) * 2 ** 16 + (record.type === "directory" ? 0x10 : 0);
  const own = pack([2, 0], [2, 0], [2, 0], [4, attributes], [4, Math.min(offset, most32)]);
  return Buffer.concat([pack([4, signatures.central], [2, madeBy]), fixed, own, tail]);
}

/** The records that end the file, in their 64-bit form too where a number needs it. */
function endOf(count: number, offset: number, length: number): Buffer {
  const few = Math.min(count, most16);
  const [start, size] = [Math.min(offset, most32), Math.min(length, most32)];
  const end = pack([4, signatures.end], [4, 0], [2, few], [2, few], [4, size], [4, start], [2, 0]);
  if (few < most16 && start < most32 && size < most32) return end;
  return Buffer.concat([
    pack([4, 0x06064b50], [8, 44], [2, madeBy], [2, 45], [8, 0], [8, count], [8, count], [8, length], [8, offset]),
    pack([4, 0x07064b50], [4, 0], [8, offset + length], [4, 1]),
    end,
  ]);
}

/** The header before anything is known of the content, or `undefined` if a zip cannot hold the entry. */
function headerOf({ key, record, mtimeNs, original }: Item, issues: Issues): Header | undefined {
  const path = keyToPath(key);
  const name = Buffer.from(record.type === "directory" ? `${key}/` : key, "latin1");
  if (name.length > most16) {
    const message = `${path} was not exported: a name in a zip has at most ${most16} bytes; export to tar`;
    issues.add(path, "failed", message, new TuckboxError("ERR_LIMIT", message));
    return undefined;
  }
  const { dos, extras, inRange } = encodeTime(mtimeNs);
  if (record.uid !== undefined && record.gid !== undefined) extras.push(encodeOwner(record.uid, record.gid));
  if (!inRange) issues.lost(path, "a time so far from today");
  if (original) issues.remark(path, "metadata", "a zip has no hard links, so this one became a copy");
  if (!isUtf8(name)) issues.remark(path, "name", "the name is not UTF-8, and other programs may show it wrongly");
  if (key.includes("\\")) issues.remark(path, "name", "other programs may take the backslash for a separator");
  const flags = /[\x80-\xff]/.test(key) && isUtf8(name) ? utf8Flag : 0;
  // Deflate makes what it cannot shrink a little longer.
  const isLarge = record.size >= 0.99 * most32;
  return { name, flags, method: methods.stored, dosTime: dos, crc: 0, storedSize: 0, size: 0, isLarge, extras };
}

/** Writes a member's header and data, and fills in what `header` says of the data. */
async function* memberOf(header: Header, { record, content }: Item): AsyncGenerator<Uint8Array> {
  if (Array.isArray(content)) {
    const bytes: Uint8Array = record.target ? pathToBytes(record.target) : (content[0] ?? new Uint8Array(0));
    const deflated = record.size > 0 ? deflateRawSync(bytes, { chunkSize: bytes.length + 64 }) : bytes;
    const data = deflated.length < bytes.length ? deflated : bytes;
    header.method = data === bytes ? methods.stored : methods.deflate;
    header.crc = crc32(bytes);
    header.size = bytes.length;
    header.storedSize = data.length;
    yield* [localHeader(header), data];
    return;
  }
  header.flags |= descriptorFlag;
  header.method = methods.deflate;
  yield localHeader(header);
  async function* summed(): AsyncGenerator<Uint8Array> {
    for await (const batch of inBatches(content, 2 ** 20)) {
      header.crc = crc32(batch, header.crc);
      header.size += batch.length;
      yield batch;
    }
  }
  for await (const piece of through(summed(), createDeflateRaw({ chunkSize: 2 ** 18 }))) {
    header.storedSize += piece.length;
    yield piece;
  }
  const width = header.isLarge ? 8 : 4;
  yield pack([4, signatures.descriptor], [4, header.crc], [width, header.storedSize], [width, header.size]);
}

/** The bytes of a zip file. Until the end it holds the directory, which is a name and about 100 bytes for each entry. */
export async function* writeZip(items: AsyncIterable<Item>, issues: Issues): AsyncGenerator<Uint8Array> {
  // Strings, since a small Buffer keeps the whole pool that it was cut from alive.
  const directory: string[] = [];
  let offset = 0;
  for await (const item of items) {
    const header = headerOf(item, issues);
    if (!header) continue;
    const start = offset;
    for await (const piece of memberOf(header, item)) {
      offset += piece.length;
      yield piece;
    }
    directory.push(centralHeader(header, item, start).toString("latin1"));
  }
  let length = 0;
  for (const record of directory) {
    length += record.length;
    yield Buffer.from(record, "latin1");
  }
  yield endOf(directory.length, offset, length);
}
