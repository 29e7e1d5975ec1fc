// Writes pointers and removes the files that they stand for (REPOSITORY.md §8).
import { type BigIntStats, renameSync, unlinkSync } from "node:fs";
import { open } from "node:fs/promises";
import type { TuckboxError } from "@tuckbox/format";
import { type EntryRecord, equalBytes, type Key, keyToPath, parentOf, pathToKey } from "@tuckbox/format/internal";
import { hashFile, type Issues, isSystemError, joinKeys, lstat, onDisk, tryLink } from "@tuckbox/fs/internal";
import { inContentOrder, type Snapshot, type StoredEntry, snapshotOf } from "@tuckbox/reader/internal";
import { fileError } from "@tuckbox/storage/internal";
import { remove, renameExclusive, sweepTemporaries, temporaryPath } from "@tuckbox/storage/internal/temporary";
import type { Blobs } from "./blobs.js";
import type { Listed } from "./catalog.js";
import { hasCode, isLoss } from "./faults.js";
import { named } from "./layout.js";
import { sharedInode } from "./links.js";
import { inParallel } from "./parallel.js";
import { encodePointer, isOffloaded, type Pointer, pointerSuffix, readPointer } from "./pointer.js";

export interface OffloadParts {
  blobs: Blobs;
  /** It must have been published. */
  snapshot: Listed;
  root: Key;
  removeLocal: boolean;
  issues: Issues;
  signal: AbortSignal | undefined;
}

export interface OffloadResult {
  pointersWritten: number;
  filesRemoved: number;
}

async function sync(disk: Key): Promise<void> {
  const handle = await open(onDisk(disk), "r");
  try {
    await handle.sync();
  } finally {
    await handle.close();
  }
}

async function writePointer(disk: Key, text: string, { mode, uid, gid }: BigIntStats): Promise<void> {
  const handle = await open(onDisk(disk), "wx", (Number(mode) & 0o644) | 0o600);
  try {
    await handle.writeFile(text);
    // Also when the file stays: a pointer that a power cut left empty would be in the way of the next.
    await handle.sync();
    if (process.getuid?.() === 0) await handle.chown(Number(uid), Number(gid)).catch(() => undefined);
  } finally {
    await handle.close();
  }
}

function matches({ size, mtimeNs, mode }: EntryRecord, stats: BigIntStats): boolean {
  return (
    stats.isFile() && Number(stats.size) === size && stats.mtimeNs === mtimeNs && (Number(stats.mode) & 0o7777) === mode
  );
}

class Offloader {
  readonly result: OffloadResult = { pointersWritten: 0, filesRemoved: 0 };
  readonly #parts: OffloadParts;
  readonly #snapshot: Snapshot;
  readonly #swept = new Set<Key>();
  /** The first pointer of each link group, by the group and the pointer's text. The others are hard links of it. */
  readonly #originals = new Map<string, Key>();
  /** The inodes of pointers that have several names and are in use. */
  readonly #claimed = new Set<string>();

  constructor(parts: OffloadParts, snapshot: Snapshot) {
    this.#parts = parts;
    this.#snapshot = snapshot;
  }

  /** Gives the entries for which `step` came out true. What the system refuses for one of them is an issue. */
  async #each(
    entries: StoredEntry[],
    doing: string,
    step: (entry: StoredEntry, disk: Key) => Promise<boolean>,
  ): Promise<StoredEntry[]> {
    const { root, issues, signal } = this.#parts;
    const done = await inParallel(entries, async (entry) => {
      signal?.throwIfAborted();
      try {
        return await step(entry, joinKeys(root, entry.key));
      } catch (error) {
        if (!isSystemError(error)) throw error;
        const explained = fileError(error, doing, keyToPath(entry.key)) as TuckboxError;
        issues.add(keyToPath(entry.key), "failed", explained.message, explained);
        return false;
      }
    });
    return entries.filter((_, index) => done[index]);
  }

  #keep(key: Key, kind: "changed" | "exists" | "failed", reason: string, error?: TuckboxError): false {
    this.#parts.issues.add(keyToPath(key), kind, `${keyToPath(key)} was left as it is: ${reason}`, error);
    return false;
  }

  async #point({ key, record }: StoredEntry, disk: Key): Promise<boolean> {
    const { blobs, removeLocal } = this.#parts;
    const stats = lstat(disk);
    if (!stats) return false;
    if (!matches(record, stats)) return this.#keep(key, "changed", "it has changed since it was backed up");
    const place = disk + pointerSuffix;
    const text = encodePointer(blobs.config, record as Pointer);
    const there = lstat(place);
    const old = there?.isFile() ? readPointer(blobs.config, place) : there && "damaged";
    if (typeof old === "string") return this.#keep(key, "exists", "something else has the name that its pointer needs");
    const group = `${record.linkGroup} ${text}`;
    const original = this.#originals.get(group);
    const isRight = old && encodePointer(blobs.config, old) === text && this.#claim(sharedInode(there), original);
    if (!isRight) await this.#replace(place, text, stats, original, old !== undefined);
    else if (removeLocal) await sync(place);
    if (record.linkGroup && !original) this.#originals.set(group, place);
    return true;
  }

  /** Whether a pointer that is there already is a link of `original`, or without one, of no other file's pointer. */
  #claim(inode: string | undefined, original: Key | undefined): boolean {
    if (original) return inode !== undefined && inode === sharedInode(lstat(original));
    return inode === undefined || this.#claimed.size < this.#claimed.add(inode).size;
  }

  async #replace(
    place: Key,
    text: string,
    file: BigIntStats,
    original: Key | undefined,
    exists: boolean,
  ): Promise<void> {
    const stem = keyToPath(joinKeys(parentOf(place) || "/", "tuckptr"));
    if (this.#swept.size < this.#swept.add(stem).size) sweepTemporaries(stem);
    const temporary = temporaryPath(stem);
    try {
      if (!original || !tryLink(original, pathToKey(temporary))) await writePointer(pathToKey(temporary), text, file);
      if (exists) renameSync(onDisk(pathToKey(temporary)), onDisk(place));
      else renameExclusive(temporary, keyToPath(place));
    } finally {
      remove(temporary);
    }
    this.result.pointersWritten++;
  }

  /** A cloud has confirmed each volume's checksum, and a directory has not: there, the content is read back. */
  async #isStored({ key, record }: StoredEntry): Promise<boolean> {
    try {
      for await (const _ of this.#snapshot.pieces(record, 0, record.size, this.#parts.signal));
      return true;
    } catch (error) {
      if (hasCode(error, "ERR_OFFLINE")) return true;
      if (!isLoss(error)) throw error;
      return this.#keep(key, "failed", `its copy in the repository cannot be read (${error.message})`, error);
    }
  }

  async #remove({ key, record }: StoredEntry, disk: Key): Promise<boolean> {
    const before = lstat(disk);
    if (!before) return false;
    const hash = matches(record, before) && (await hashFile(disk, () => this.#parts.signal?.throwIfAborted()));
    // Nothing is awaited between this look and the removal.
    const after = lstat(disk);
    const steady = after && matches(record, after) && after.ino === before.ino && after.ctimeNs === before.ctimeNs;
    if (!hash || !equalBytes(hash, record.sha256 as Uint8Array) || !steady)
      return this.#keep(key, "changed", "it has changed since it was backed up");
    unlinkSync(onDisk(disk));
    this.result.filesRemoved++;
    return true;
  }

  async run(entries: StoredEntry[], readBack: boolean): Promise<void> {
    const files = entries.filter(({ key, record }) => record.type === "file" && !key.endsWith(pointerSuffix));
    const point = (some: StoredEntry[]): Promise<StoredEntry[]> =>
      this.#each(some, "write a pointer for", (entry, disk) => this.#point(entry, disk));
    const done = new Set(await point(files.filter(({ record }) => !record.linkGroup)));
    // One at a time, since each may be the original of the next.
    for (const entry of files) if (entry.record.linkGroup && (await point([entry])).length > 0) done.add(entry);
    const pointed = files.filter((entry) => done.has(entry));
    if (!this.#parts.removeLocal) return;
    const synced = new Map<Key, Promise<void>>();
    const marked = pointed.filter(({ record }) => isOffloaded(record));
    const durable = await this.#each(marked, "sync the pointer of", async (_, disk) => {
      const directory = parentOf(disk) || "/";
      if (!synced.has(directory))
        synced.set(directory, process.platform === "win32" ? Promise.resolve() : sync(directory));
      await synced.get(directory);
      return true;
    });
    // One at a time, since removing a hard link changes the ctime of the others.
    for (const entry of durable) {
      if (!readBack || (await this.#isStored(entry)))
        await this.#each([entry], "remove", (_, disk) => this.#remove(entry, disk));
    }
  }
}

export async function offload(parts: OffloadParts): Promise<OffloadResult> {
  const { blobs, signal } = parts;
  // Read from the store, so that files are removed only on the word of what is really there.
  await using archive = await blobs.openSnapshot(parts.snapshot, { whole: true, signal });
  const { remote } = await blobs.source(named("snapshots", parts.snapshot.blob), signal);
  const snapshot = snapshotOf(archive);
  const offloader = new Offloader(parts, snapshot);
  for await (const run of inContentOrder(snapshot.pages())) await offloader.run(run, !remote);
  return offloader.result;
}
