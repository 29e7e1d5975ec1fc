// Values as spec/CONFORMANCE.md writes them, and as the library takes them.
import type { Attribute, Entry as WireEntry } from "@tuckbox/conformance";
import { type Attributes, type AttributeValue, bytesToPath, pathToBytes } from "@tuckbox/format";
import type { Entry } from "@tuckbox/reader";
import type { ArchiveWriter, FileOptions } from "@tuckbox/writer";

export function unhex(hex: string): Uint8Array {
  return new Uint8Array(Buffer.from(hex, "hex"));
}

export function hexOf(text: string): string {
  return Buffer.from(pathToBytes(text)).toString("hex");
}

export function textOf(hex: string): string {
  return bytesToPath(unhex(hex));
}

export function parseTime(time: string): bigint {
  const [seconds, nanoseconds] = time.split(":").map(BigInt);
  return seconds * 1_000_000_000n + nanoseconds;
}

export function formatTime(time: bigint): string {
  const nanoseconds = ((time % 1_000_000_000n) + 1_000_000_000n) % 1_000_000_000n;
  return `${(time - nanoseconds) / 1_000_000_000n}:${nanoseconds}`;
}

export function parseAttributes(attributes: readonly Attribute[] = []): Attributes {
  const parse = ({ type, value }: Attribute): AttributeValue =>
    typeof value === "boolean"
      ? value
      : type === "string"
        ? textOf(value)
        : type === "integer"
          ? BigInt(value)
          : unhex(value);
  return Object.fromEntries(attributes.map((attribute) => [textOf(attribute.name), parse(attribute)]));
}

/** In stored order, which an object does not keep for names that are numbers. */
export function attributeWords(attributes: Attributes = {}): string[] {
  const format = (value: AttributeValue): string => {
    if (typeof value === "string") return `string:${hexOf(value)}`;
    if (value instanceof Uint8Array) return `bytes:${Buffer.from(value).toString("hex")}`;
    return typeof value === "boolean" ? `boolean:${Number(value)}` : `integer:${value}`;
  };
  return Object.entries(attributes)
    .map(([name, value]) => [hexOf(name), format(value)])
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map((pair) => `attribute=${pair.join(":")}`);
}

export function entryWords(entry: Entry): string[] {
  const { type, size, mode, uid, gid, linkGroup, flags, sha256, target, mimeType, mtimeNs, changeStamp } = entry;
  const words = {
    ...{ path: hexOf(entry.path), type, size, mode, uid, gid, linkGroup, flags, sha256 },
    target: target && hexOf(target),
    mimeType: mimeType && hexOf(mimeType),
    mtime: mtimeNs === undefined ? undefined : formatTime(mtimeNs),
    ctime: changeStamp && formatTime(changeStamp.ctimeNs),
    inode: changeStamp?.inode,
  };
  const given = Object.entries(words).filter(([, value]) => value !== undefined);
  return [...given.map(([name, value]) => `${name}=${value}`), ...attributeWords(entry.attributes)];
}

export function addEntry(writer: ArchiveWriter, entry: WireEntry, more: FileOptions = {}): Promise<void> {
  const { mode, uid, gid, linkGroup, flags, mtime, ctime, inode, mimeType } = entry;
  const options: FileOptions = {
    ...{ mode, uid, gid, linkGroup, flags, ...more },
    mtimeNs: mtime === undefined ? undefined : parseTime(mtime),
    changeStamp: ctime === undefined ? undefined : { ctimeNs: parseTime(ctime), inode: BigInt(inode ?? 0) },
    mimeType: mimeType && textOf(mimeType),
    attributes: parseAttributes(entry.attributes),
  };
  const path = textOf(entry.path);
  if (entry.type === "directory") return writer.addDirectory(path, options);
  if (entry.type === "symlink") return writer.addSymlink(path, textOf(entry.target ?? ""), options);
  return writer.add(path, unhex(entry.content ?? ""), options);
}
