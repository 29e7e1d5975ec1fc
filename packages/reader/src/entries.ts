import type { EntryMetadata, EntryType } from "@tuckbox/format";
import { type Key, keyToPath, pathToKey, toHex } from "@tuckbox/format/internal";
import type { Snapshot, StoredEntry } from "./snapshot.js";
import type { Spot } from "./tree.js";

/** A file, directory or symlink in an archive. It is the caller's own copy. */
export interface Entry extends EntryMetadata {
  /** Its position in path order within the commit, from 0. */
  id: number;
  /** Bytes that are not UTF-8 stand as lone surrogates; `pathToBytes` gives the bytes back. */
  path: string;
  type: EntryType;
  /** 0 for a directory or symlink. */
  size: number;
  /** Of a file's content, in hexadecimal, if the writer stored it. */
  sha256?: string;
  /** A symlink's text. */
  target?: string;
}

/** Something directly inside a directory. */
export interface DirectoryItem {
  name: string;
  path: string;
  type: EntryType;
  /** Absent for a directory that only the paths below it imply. */
  entry?: Entry;
}

/** Takes over the record's attributes, so give it a freshly decoded one. */
export function describeEntry({ key, id, record }: StoredEntry): Entry {
  const entry: Entry = { id, path: keyToPath(key), type: record.type, size: record.size };
  if (record.mode !== undefined) entry.mode = record.mode;
  if (record.uid !== undefined) entry.uid = record.uid;
  if (record.gid !== undefined) entry.gid = record.gid;
  if (record.mtimeNs !== undefined) entry.mtimeNs = record.mtimeNs;
  if (record.changeStamp) entry.changeStamp = record.changeStamp;
  if (record.sha256) entry.sha256 = toHex(record.sha256);
  if (record.target) entry.target = record.target;
  if (record.linkGroup) entry.linkGroup = record.linkGroup;
  if (record.mimeType) entry.mimeType = record.mimeType;
  if (record.flags) entry.flags = record.flags;
  if (record.attributes) entry.attributes = record.attributes;
  return entry;
}

/** The range of the keys below a directory. `0` is the byte after `/`. */
export function keysBelow(directory: Key): [from: Key, to: Key | undefined] {
  return directory === "" ? ["", undefined] : [`${directory}/`, `${directory}0`];
}

export function directoryKey(path: string): Key {
  return pathToKey(path === "." ? "" : path.replace(/\/$/, ""));
}

/** The names directly inside a directory, each with its spot if it has an entry. Subtrees are jumped over, not read. */
export async function* children(
  snapshot: Snapshot,
  directory: Key,
): AsyncGenerator<[key: Key, spot: Spot | undefined]> {
  const [prefix, to] = keysBelow(directory);
  // Entries whose subtree may be still to come: "a" sorts before "a.txt", and "a/b" after it.
  const open: Key[] = [];
  for (let from: Key | undefined = prefix; from !== undefined; ) {
    const start: Key = from;
    from = undefined;
    scan: for await (const { node, link, index } of snapshot.entries.leaves(start, to)) {
      for (let i = index; i < node.keys.length; i++) {
        const key = node.keys[i];
        if (to !== undefined && key >= to) return;
        while (open.length > 0 && !key.startsWith(open[open.length - 1])) open.pop();
        const slash = key.indexOf("/", prefix.length);
        if (slash < 0) {
          open.push(key);
          yield [key, { node, link, index: i }];
          continue;
        }
        const child = key.slice(0, slash);
        if (!open.includes(child)) yield [child, undefined];
        from = `${child}0`;
        break scan;
      }
    }
  }
}

/** What names that differ only in case or Unicode normalization have in common. */
export function foldName(name: string): string {
  return name.normalize("NFD").toUpperCase().toLowerCase().normalize("NFC");
}

/** The first entry whose path is `path` but for case and Unicode normalization. It reads only the directories on the way. */
export async function findIgnoringCase(snapshot: Snapshot, path: string): Promise<Spot | undefined> {
  const names = path.split("/").map(foldName);
  const directories: [key: Key, depth: number][] = [["", 0]];
  for (const [directory, depth] of directories) {
    for await (const [key, spot] of children(snapshot, directory)) {
      if (foldName(keyToPath(key.slice(key.lastIndexOf("/") + 1))) !== names[depth]) continue;
      if (depth + 1 < names.length) directories.push([key, depth + 1]);
      else if (spot) return spot;
    }
  }
  return undefined;
}

/** How many entries are put in content order at a time. */
const orderingWindow = 65_536;

/** Fewer are, once their {@link weightOf} adds up to this. */
const orderingWeight = 2 ** 26;

/** About how much memory the parts of an entry take that have no fixed size. A small page can decode to very much. */
function weightOf({ key, record: { target, mimeType, attributes } }: StoredEntry): number {
  let weight = key.length + (target?.length ?? 0) + (mimeType?.length ?? 0);
  for (const name in attributes) {
    const value = attributes[name];
    weight += 64 + name.length + (typeof value === "string" || value instanceof Uint8Array ? value.length : 0);
  }
  return weight;
}

/** Runs stay this short while content follows path order: work on them starts soon, and they are soon collected. */
const firstWindow = 2048;

/** What has no content, or has it in an extent table, comes first. */
function byContent({ record: first }: StoredEntry, { record: second }: StoredEntry): number {
  const a = first.size > 0 ? first.extents[0] : undefined;
  const b = second.size > 0 ? second.extents[0] : undefined;
  return (a?.volume ?? -1) - (b?.volume ?? -1) || (a?.offset ?? 0) - (b?.offset ?? 0);
}

function isScattered(run: readonly StoredEntry[]): boolean {
  let turns = 0;
  for (let i = 1; i < run.length; i++) if (run[i].record.size > 0 && byContent(run[i - 1], run[i]) > 0) turns++;
  return turns > run.length / 16;
}

/**
 * Regroups entries that come in path order into runs sorted by where their content starts. Reading them in
 * that order decodes each block about once, and the memory that it takes does not grow with the archive.
 */
export async function* inContentOrder<T extends StoredEntry>(pages: AsyncIterable<T[]>): AsyncGenerator<T[]> {
  let length = firstWindow;
  let run: T[] = [];
  let weight = 0;
  /** Takes entries until the run is full, and tells where it stopped. A loop this hot costs less outside a generator. */
  function take(page: T[], start: number): number {
    let next = start;
    for (; next < page.length && run.length < length && weight < orderingWeight; next++) {
      weight += weightOf(page[next]);
      run.push(page[next]);
    }
    return next;
  }
  for await (const page of pages) {
    for (let next = take(page, 0); run.length === length || weight >= orderingWeight; next = take(page, next)) {
      if (isScattered(run)) length = Math.min(2 * length, orderingWindow);
      yield run.sort(byContent);
      run = [];
      weight = 0;
    }
  }
  if (run.length > 0) yield run.sort(byContent);
}
