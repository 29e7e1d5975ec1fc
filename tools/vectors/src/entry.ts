import { be64, EMPTY, encode, type Fields, Raw } from "./encoding.js";
import { type Attribute, type InputEntry, type ListedEntry, unhex } from "./manifest.js";
import { enumValue, layout } from "./spec.js";
import type { Row } from "./tree.js";

export type Extent = { source: number; offset: number; length: number };

export function timeFields(time: string): Fields {
  const [seconds, nanoseconds] = time.split(":").map(BigInt);
  return { seconds, nanoseconds };
}

export function attributeFields(attributes: Attribute[]): Fields[] {
  return attributes.map(({ name, type, value }) => ({
    name: unhex(name),
    type: enumValue("attributeType", type),
    [type]: type === "integer" || type === "boolean" ? BigInt(value) : unhex(value as string),
  }));
}

/** An entry as a reader lists it: without the optional fields that may not be 0 or empty (N5). */
export function listedEntry({ content: _, ...input }: InputEntry, size: number): ListedEntry {
  const entry: ListedEntry = { ...input, size };
  for (const name of ["linkGroup", "mimeType", "flags"] as const) if (!entry[name]) delete entry[name];
  if (!entry.attributes?.length) delete entry.attributes;
  return entry;
}

/** The fields of an `entry` record (FORMAT.md §9), but for an extent table's root. */
export function entryFields(entry: ListedEntry, extents: Extent[], replaced: Fields): Fields {
  const inline = extents.length <= layout.maxInlineExtents;
  const bytes = (text: string | undefined): Buffer | undefined => (text ? unhex(text) : undefined);
  const fields: Fields = {
    type: enumValue("entryType", entry.type),
    mode: entry.mode,
    uid: entry.uid,
    gid: entry.gid,
    mtime: entry.mtime && timeFields(entry.mtime),
    ctime: entry.ctime && timeFields(entry.ctime),
    inode: entry.inode && BigInt(entry.inode),
    linkGroup: entry.linkGroup,
    mimeType: bytes(entry.mimeType),
    flags: entry.flags,
    attributes: entry.attributes && attributeFields(entry.attributes),
    target: bytes(entry.target),
    size: entry.size,
    extentCount: inline ? extents.length : 0,
    extents: inlineExtents(extents),
    sha256: bytes(entry.sha256),
    ...replaced,
  };
  fields.fields ??= layout.records.entry.reduce((bits, { name, when }) => {
    const bit = Number(/^fields & (\d+)$/.exec(when ?? "")?.[1] ?? 0);
    return fields[name] === undefined ? bits : bits | bit;
  }, 0);
  return fields;
}

/** The last inline extent has no `length` field. */
export function inlineExtents(extents: Extent[]): Fields[] {
  return extents.map((extent, index) => (index < extents.length - 1 ? extent : { ...extent, length: new Raw(EMPTY) }));
}

export function extentRows(extents: Extent[]): Row[] {
  let offset = 0;
  return extents.map((extent) => {
    const key = be64(offset);
    offset += extent.length;
    return { key, value: encode("extent", extent) };
  });
}

/** Joins neighbouring holes, and neighbouring extents that continue one another (FORMAT.md §14). */
export function mergeExtents(extents: Extent[]): Extent[] {
  const merged: Extent[] = [];
  for (const extent of extents) {
    const last = merged.at(-1);
    if (last?.source === extent.source && (last.source === 0 || last.offset + last.length === extent.offset)) {
      last.length += extent.length;
    } else merged.push({ ...extent });
  }
  return merged;
}

export function hole(length: number): Extent {
  return { source: 0, offset: 0, length };
}
