import { breathe } from "@tuckbox/block/internal";
import { LimitError, TuckboxError } from "@tuckbox/format";
import { type EntryRecord, type Key, keyToPath, toHex } from "@tuckbox/format/internal";
import { inContentOrder, type Snapshot, type StoredEntry, stopsTheJob } from "@tuckbox/reader/internal";

/** An entry on its way out, with all that tar and zip need to know of it. */
export interface Item extends StoredEntry {
  mode: number;
  mtimeNs: bigint;
  /** The earlier item of which this one is a hard link. */
  original?: Key;
  /** An array holds all of the content, in at most one piece, and only until the next item is asked for. */
  content: Uint8Array[] | AsyncIterable<Uint8Array>;
}

export interface ItemOptions {
  /** Whether a further hard link needs its content too. */
  copyLinks: boolean;
  signal: AbortSignal | undefined;
  advance(bytes: number, entries: number): void;
}

const defaultModes = { file: 0o644, directory: 0o755, symlink: 0o777 };
const largestHeld = 2 ** 20;
const windowBytes = 2 ** 25;
const windowEntries = 8192;

/**
 * Moves each directory to just before what is in it; in path order `a.txt` comes between `a` and `a/b`. GNU tar sets a
 * directory's mode and time when the first member outside it comes.
 */
async function* inTreeOrder(pages: AsyncIterable<StoredEntry[]>): AsyncGenerator<StoredEntry> {
  const held: StoredEntry[] = [];
  for await (const page of pages) {
    for (const entry of page) {
      while (held.length > 0 && `${held[held.length - 1].key}/` < entry.key) yield held.pop() as StoredEntry;
      if (entry.record.type === "directory") held.push(entry);
      else yield entry;
    }
  }
  yield* held.reverse();
}

/** Files are links of one another only if they are still alike: one of them may have been changed since. */
function linkOf({ linkGroup, size, sha256, extents, extentTable, mode, mtimeNs }: EntryRecord): string {
  return [linkGroup, size, mode, mtimeNs, sha256 ? toHex(sha256) : JSON.stringify([extents, extentTable])].join();
}

/** A tar or zip has no way to take back a member that was begun, so damage ends the job. */
function explain(error: unknown, key: Key): unknown {
  if (!(error instanceof TuckboxError) || error instanceof LimitError || stopsTheJob(error)) return error;
  const advice = "export the other paths, or unpack to save what can be read";
  return new TuckboxError(error.code, `cannot export ${keyToPath(key)}: ${error.message}; ${advice}`, { cause: error });
}

/**
 * The entries of `pages` in the order of the tree. Content need not lie in the archive in that order, so the small files of
 * each 32 MiB are read ahead in the order of their content, which decodes each block about once.
 */
export async function* itemsOf(
  snapshot: Snapshot,
  pages: AsyncIterable<StoredEntry[]>,
  { copyLinks, signal, advance }: ItemOptions,
): AsyncGenerator<Item> {
  const originals = new Map<string, Key>();
  const room = Buffer.allocUnsafeSlow(windowBytes + largestHeld);
  let window: Item[] = [];
  let held: Item[] = [];
  let used = 0;

  async function* streamed({ key, record }: StoredEntry): AsyncGenerator<Uint8Array> {
    try {
      for await (const [piece] of snapshot.pieces(record, 0, record.size, signal)) {
        yield piece;
        advance(piece.length, 0);
      }
    } catch (error) {
      throw explain(error, key);
    }
  }

  async function* flush(): AsyncGenerator<Item> {
    for await (const run of inContentOrder(toPages(held))) {
      for (const { key, record, content } of run) {
        await snapshot.copy(record, 0, (content as Uint8Array[])[0], signal).catch((error) => {
          throw explain(error, key);
        });
      }
    }
    for (const [index, item] of window.entries()) {
      if (index % 64 === 0) await breathe();
      signal?.throwIfAborted();
      yield item;
      advance(Array.isArray(item.content) ? item.record.size : 0, 1);
    }
    [window, held, used] = [[], [], 0];
  }

  for await (const entry of inTreeOrder(pages)) {
    const { key, record } = entry;
    const { mode = defaultModes[record.type], mtimeNs = snapshot.commit.timeNs, size } = record;
    const item: Item = { ...entry, mode, mtimeNs, content: [] };
    if (record.linkGroup) {
      item.original = originals.get(linkOf(record));
      if (!item.original) originals.set(linkOf(record), key);
    }
    if (size > 0 && (copyLinks || !item.original)) {
      if (size > largestHeld) item.content = streamed(entry);
      else {
        item.content = [room.subarray(used, used + size)];
        used += size;
        held.push(item);
      }
    }
    if (window.push(item) >= windowEntries || used >= windowBytes) yield* flush();
  }
  yield* flush();
}

async function* toPages(items: Item[]): AsyncGenerator<Item[]> {
  yield items;
}
