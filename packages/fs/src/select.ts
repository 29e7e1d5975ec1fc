import { EntryNotFoundError } from "@tuckbox/format";
import { type EntryDetail, type Key, keyToPath, parentOf, pathToKey } from "@tuckbox/format/internal";
import type { Archive, Entry } from "@tuckbox/reader";
import { describeEntry, keysBelow, type Snapshot, type StoredEntry, snapshotOf } from "@tuckbox/reader/internal";
import { compilePatterns, type Matcher } from "./patterns.js";

/** Gives some entries in path order, the same ones each time, in at least the detail that is asked for. */
export type Selection = (detail?: EntryDetail) => AsyncIterable<StoredEntry[]>;

/** Whether there is an entry at `key` or below it. */
export async function hasPath(snapshot: Snapshot, key: Key): Promise<boolean> {
  if (key === "" || (await snapshot.entries.find(key))) return true;
  return !(await snapshot.entries.records(...keysBelow(key)).next()).done;
}

/** The entries at or below some keys, in path order. Only their own pages are read. */
async function* literalPages(snapshot: Snapshot, keys: Set<Key>, detail?: EntryDetail): AsyncGenerator<StoredEntry[]> {
  const ranges = [...keys]
    .filter((key) => key === "" || !isCovered(keys, parentOf(key)))
    .flatMap((key) => (key === "" ? [keysBelow(key)] : [[key, `${key}\0`] as const, keysBelow(key)]));
  for (const [from, to] of ranges.sort(([a], [b]) => (a < b ? -1 : 1))) yield* snapshot.pages(from, to, detail);
}

function isCovered(keys: Set<Key>, key: Key): boolean {
  let above = key;
  while (above !== "" && !keys.has(above)) above = parentOf(above);
  return keys.has(above);
}

function matches(glob: Matcher, { key, record }: StoredEntry): boolean {
  return glob(keyToPath(key), record.type === "directory");
}

async function matchesAny(snapshot: Snapshot, glob: Matcher): Promise<boolean> {
  for await (const page of snapshot.pages()) if (page.some((entry) => matches(glob, entry))) return true;
  return false;
}

/** Checks that each of `paths` selects something, and gives the way to go through the selection, any number of times. */
export async function select(snapshot: Snapshot, paths: readonly string[] = []): Promise<Selection> {
  if (paths.length === 0) {
    await snapshot.entries.expectScan();
    return (detail) => snapshot.pages("", undefined, detail);
  }
  const literals = new Set<Key>();
  const globs: Matcher[] = [];
  for (const path of paths) {
    const key = pathToKey(
      path
        .split("/")
        .filter((name) => name !== "" && name !== ".")
        .join("/"),
    );
    if (path !== "" && (await hasPath(snapshot, key))) {
      literals.add(key);
      continue;
    }
    // In a gitignore file a leading ! or # would mean something else.
    const glob = /[*?[]/.test(path) ? await compilePatterns([path.replace(/^[!#]/, "\\$&")]) : undefined;
    if (!glob || !(await matchesAny(snapshot, glob))) throw new EntryNotFoundError(path);
    globs.push(glob);
  }
  if (globs.length === 0) return (detail) => literalPages(snapshot, literals, detail);
  return async function* (detail) {
    for await (const page of snapshot.pages("", undefined, detail)) {
      yield page.filter((entry) => isCovered(literals, entry.key) || globs.some((glob) => matches(glob, entry)));
    }
  };
}

/**
 * The entries that `paths` select, in path order; all of them if there are none. A path selects its entry and all below
 * it. If the archive has no such path and it holds `*`, `?` or `[`, it is a pattern in gitignore syntax. One that
 * selects nothing is an `EntryNotFoundError`, before any entry is yielded.
 */
export async function* selectEntries(archive: Archive, paths: readonly string[] = []): AsyncGenerator<Entry> {
  for await (const page of (await select(snapshotOf(archive), paths))())
    for (const entry of page) yield describeEntry(entry);
}
