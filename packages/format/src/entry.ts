import { type Attributes, readAttributes, writeAttributes } from "./attributes.js";
import { type EntryType, entryTypeIds, maxInlineExtents, nameOf } from "./constants.js";
import type { Decoder } from "./decoder.js";
import type { Encoder } from "./encoder.js";
import { type Extent, readExtent, writeExtent } from "./extent.js";
import { bytesToPath, pathToBytes } from "./key.js";
import { checkLimit, type Limits } from "./limits.js";
import { type Root, readRoot, writeRoot } from "./reference.js";

/** What an entry may say about itself, apart from its content. */
export interface EntryMetadata {
  /** POSIX permission bits, up to 0o7777. */
  mode?: number;
  /** Owner ids; an entry has both or neither. */
  uid?: number;
  gid?: number;
  /** Nanoseconds since 1970; may be negative. */
  mtimeNs?: bigint;
  /** Lets a later run see, without reading the file, that it has not changed. */
  changeStamp?: { ctimeNs: bigint; inode: bigint };
  /** Files with the same number (1 or more) are hard links of one another. */
  linkGroup?: number;
  mimeType?: string;
  /** 32 bits for the application. */
  flags?: number;
  attributes?: Attributes;
}

/** The `entry` record of FORMAT.md §9. */
export interface EntryRecord extends EntryMetadata {
  type: EntryType;
  size: number;
  target?: string;
  /** Empty if there is no content, or if it is in `extentTable`. */
  extents: Extent[];
  extentTable?: Root;
  sha256?: Uint8Array;
}

const has = { mode: 1, owner: 2, mtime: 4, stamp: 8, sha256: 16, link: 32, mime: 64, flags: 128, attributes: 256 };

const typeNames = Array.from({ length: 4 }, (_, id) => nameOf(entryTypeIds, id));

/** How much of an entry to build. What is left out is checked all the same, and costs far less. */
export const entryDetail = {
  /** No times, hash, MIME type or attributes. */
  outline: 0,
  /** What a file system can hold: no change stamp, MIME type or attributes. */
  disk: 1,
  full: 2,
} as const;

export type EntryDetail = (typeof entryDetail)[keyof typeof entryDetail];

export function decodeEntry(from: Decoder, limits: Limits, detail: EntryDetail = entryDetail.full): EntryRecord {
  const type = typeNames[from.u8()] ?? from.fail("its type is unknown");
  const fields = from.varint();
  if (fields > 511) from.fail("it has unknown fields");
  if (type !== "file" && fields & (has.sha256 | has.link)) from.fail(`a ${type} has a field that only files have`);
  const entry: EntryRecord = {
    type,
    mode: fields & has.mode ? bounded(from, "mode", 0, 0o7777) : undefined,
    uid: fields & has.owner ? bounded(from, "uid", 0, 0xffff_ffff) : undefined,
    gid: fields & has.owner ? bounded(from, "gid", 0, 0xffff_ffff) : undefined,
    mtimeNs: fields & has.mtime ? readTime(from, detail !== entryDetail.outline) : undefined,
    changeStamp: fields & has.stamp ? readStamp(from, detail === entryDetail.full) : undefined,
    linkGroup: fields & has.link ? bounded(from, "link group", 1, Number.MAX_SAFE_INTEGER) : undefined,
    mimeType: fields & has.mime ? from.text() || from.fail("its MIME type is empty") : undefined,
    flags: fields & has.flags ? bounded(from, "flags", 1, 0xffff_ffff) : undefined,
    attributes: fields & has.attributes ? readAttributes(from, limits) : undefined,
    target: type === "symlink" ? readTarget(from, limits) : undefined,
    size: type === "file" ? from.varint() : 0,
    extents: [],
    extentTable: undefined,
    sha256: undefined,
  };
  if (entry.attributes && Object.keys(entry.attributes).length === 0) from.fail("its attributes are empty");
  if (detail !== entryDetail.full) entry.mimeType = entry.attributes = undefined;
  if (entry.size > 0) readContent(from, entry);
  if (fields & has.sha256) {
    if (detail === entryDetail.outline) from.skip(32);
    else entry.sha256 = from.bytes(32);
  }
  from.finish();
  return entry;
}

function readTime(from: Decoder, isWanted: boolean): bigint | undefined {
  return isWanted ? from.time() : void from.skipTime();
}

function readStamp(from: Decoder, isWanted: boolean): EntryRecord["changeStamp"] {
  if (isWanted) return { ctimeNs: from.time(), inode: from.wideU64() };
  from.skipTime();
  from.skip(8);
  return undefined;
}

function bounded(from: Decoder, name: string, lowest: number, highest: number): number {
  const value = from.varint();
  return value >= lowest && value <= highest ? value : from.fail(`its ${name} is out of range`);
}

function readTarget(from: Decoder, limits: Limits): string {
  const target = from.blob();
  checkLimit(limits, "pathLength", target.length);
  return target.length === 0 || target.includes(0)
    ? from.fail("its target is empty or has a NUL")
    : bytesToPath(target);
}

function readContent(from: Decoder, entry: EntryRecord): void {
  const count = from.varint();
  if (count > maxInlineExtents) from.fail("it has too many inline extents");
  if (count === 0) {
    entry.extentTable = readRoot(from);
    if (entry.extentTable.count <= maxInlineExtents) from.fail("its extent table is small enough to be inline");
  }
  // An array that is pushed to takes room for 17.
  entry.extents = count === 1 ? [readExtent(from, entry.size)] : readExtents(from, count, entry.size);
}

function readExtents(from: Decoder, count: number, size: number): Extent[] {
  const extents: Extent[] = [];
  for (let i = 1, rest = size; i <= count; i++) {
    const extent = readExtent(from, i === count ? rest : undefined);
    extents.push(extent);
    rest -= extent.length;
  }
  return extents;
}

/** Trusts `entry` to be in range; the writer checks what its callers pass. */
export function writeEntry(to: Encoder, entry: EntryRecord): Encoder {
  const { mode, uid, gid, mtimeNs, changeStamp, linkGroup, mimeType, flags, sha256, extents } = entry;
  const attributes = entry.attributes && Object.keys(entry.attributes).length > 0 ? entry.attributes : undefined;
  const owned = uid !== undefined && gid !== undefined;
  to.u8(entryTypeIds[entry.type]).varint(
    (mode === undefined ? 0 : has.mode) |
      (owned ? has.owner : 0) |
      (mtimeNs === undefined ? 0 : has.mtime) |
      (changeStamp ? has.stamp : 0) |
      (sha256 ? has.sha256 : 0) |
      (linkGroup ? has.link : 0) |
      (mimeType ? has.mime : 0) |
      (flags ? has.flags : 0) |
      (attributes ? has.attributes : 0),
  );
  if (mode !== undefined) to.varint(mode);
  if (owned) to.varint(uid).varint(gid);
  if (mtimeNs !== undefined) to.time(mtimeNs);
  if (changeStamp) to.time(changeStamp.ctimeNs).i64(changeStamp.inode);
  if (linkGroup) to.varint(linkGroup);
  if (mimeType) to.text(mimeType);
  if (flags) to.varint(flags);
  if (attributes) writeAttributes(to, attributes);
  if (entry.target !== undefined) to.blob(pathToBytes(entry.target));
  if (entry.type === "file") to.varint(entry.size);
  if (entry.size > 0) to.varint(extents.length);
  for (let i = 0; i < extents.length; i++) writeExtent(to, extents[i], i < extents.length - 1);
  if (entry.extentTable) writeRoot(to, entry.extentTable);
  return sha256 ? to.bytes(sha256) : to;
}
