// Between the library's values and those of the manifest (CONFORMANCE.md §3).
import type * as manifest from "@tuckbox/conformance";
import { type Attributes, bytesToPath, type EntryMetadata, pathToBytes } from "@tuckbox/format";
import { fromHex, toHex } from "@tuckbox/format/internal";
import type { Entry } from "@tuckbox/reader";

const second = 1_000_000_000n;

export const textOf = (hex: string): string => bytesToPath(fromHex(hex));
export const hexOf = (text: string): string => toHex(pathToBytes(text));

function maybe<A, B>(value: A | undefined, convert: (value: A) => B): B | undefined {
  return value === undefined ? undefined : convert(value);
}

export function showTime(time: bigint): string {
  const nanoseconds = ((time % second) + second) % second;
  return `${(time - nanoseconds) / second}:${nanoseconds}`;
}

export function parseTime(time: string): bigint {
  const [seconds, nanoseconds] = time.split(":").map(BigInt);
  return seconds * second + nanoseconds;
}

export function showAttributes(attributes: Attributes): manifest.Attribute[] {
  const shown = Object.entries(attributes).map(([text, value]): manifest.Attribute => {
    const name = hexOf(text);
    if (typeof value === "string") return { name, type: "string", value: hexOf(value) };
    if (typeof value === "boolean") return { name, type: "boolean", value };
    if (value instanceof Uint8Array) return { name, type: "bytes", value: toHex(value) };
    return { name, type: "integer", value: String(value) };
  });
  return shown.sort((a, b) => (a.name < b.name ? -1 : 1));
}

export function parseAttributes(attributes: manifest.Attribute[]): Attributes {
  const parsers = { string: textOf, bytes: fromHex, integer: BigInt, boolean: (text: string) => text === "true" };
  return Object.fromEntries(attributes.map(({ name, type, value }) => [textOf(name), parsers[type](String(value))]));
}

export function showEntry({ id: _, mtimeNs, changeStamp, ...entry }: Entry): manifest.Entry {
  return {
    ...entry,
    path: hexOf(entry.path),
    target: maybe(entry.target, hexOf),
    mtime: maybe(mtimeNs, showTime),
    ctime: maybe(changeStamp?.ctimeNs, showTime),
    inode: maybe(changeStamp?.inode, String),
    mimeType: maybe(entry.mimeType, hexOf),
    attributes: maybe(entry.attributes, showAttributes),
  };
}

export function parseMetadata(entry: manifest.Entry): EntryMetadata {
  const { mode, uid, gid, linkGroup, flags, inode = "0" } = entry;
  return {
    ...{ mode, uid, gid, linkGroup, flags },
    mtimeNs: maybe(entry.mtime, parseTime),
    changeStamp: maybe(entry.ctime, (time) => ({ ctimeNs: parseTime(time), inode: BigInt(inode) })),
    mimeType: maybe(entry.mimeType, textOf),
    attributes: maybe(entry.attributes, parseAttributes),
  };
}
