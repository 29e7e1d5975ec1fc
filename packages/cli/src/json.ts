import type { Attributes } from "@tuckbox/format";
import type { Issue } from "@tuckbox/fs";
import type { CommitInfo, Entry } from "@tuckbox/reader";
import { writeText } from "./stdout.js";
import { isoTime } from "./units.js";

/** What JSON allows in a string, but a terminal would act on. */
const unsafe = /[\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/g;

function plain(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const given = this[key];
  if (typeof given === "bigint") return String(given);
  if (given instanceof Uint8Array) return Buffer.from(given).toString("hex");
  if (given instanceof Error) return { code: (given as NodeJS.ErrnoException).code, message: given.message };
  return value;
}

function safe(json: string): string {
  return json.replace(unsafe, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** Prints a command's one JSON value. Bigints become strings, bytes hexadecimal, and errors `{code, message}`. */
export async function printJson(value: unknown): Promise<void> {
  await writeText(`${safe(JSON.stringify(value, plain, 2))}\n`);
}

/** Prints an array as its items come, one a line. `describe` must give plain JSON data. */
export async function printJsonArray<T>(
  items: AsyncIterable<T> | Iterable<T>,
  describe: (item: T) => unknown,
): Promise<void> {
  let before = "[\n";
  for await (const item of items) {
    const writing = writeText(before + safe(JSON.stringify(describe(item))));
    if (writing) await writing;
    before = ",\n";
  }
  await writeText(before === "[\n" ? "[]\n" : "\n]\n");
}

/** Bytes and integers past 2^53 are wrapped, so that they cannot be taken for strings. */
export function attributesJson(attributes: Attributes): object {
  return Object.fromEntries(
    Object.entries(attributes).map(([name, value]) => {
      if (typeof value === "bigint") return [name, { integer: String(value) }];
      return [name, value instanceof Uint8Array ? { bytes: Buffer.from(value).toString("hex") } : value];
    }),
  );
}

export function entryJson(entry: Entry): object {
  const { id, path, type, size, sha256, target, mode, uid, gid, linkGroup, mimeType, flags } = entry;
  const mtime = entry.mtimeNs === undefined ? undefined : isoTime(entry.mtimeNs);
  const attributes = entry.attributes && attributesJson(entry.attributes);
  const stamp = entry.changeStamp;
  const changeStamp = stamp && { ctime: isoTime(stamp.ctimeNs), inode: String(stamp.inode) };
  return {
    id,
    path,
    type,
    size,
    sha256,
    target,
    mode,
    uid,
    gid,
    mtime,
    changeStamp,
    linkGroup,
    mimeType,
    flags,
    attributes,
  };
}

export function commitJson({ number, hash, timeNs, metadata, ...rest }: CommitInfo): object {
  return { number, hash, time: isoTime(timeNs), ...rest, metadata: attributesJson(metadata) };
}

export function issueJson({ path, kind, serious, message, error }: Omit<Issue, "kind"> & { kind: string }): object {
  return { path, kind, serious, message, code: error?.code };
}
