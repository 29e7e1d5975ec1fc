import { existsSync, unlinkSync } from "node:fs";
import { breathe } from "@tuckbox/block/internal";
import { TuckboxError } from "@tuckbox/format";
import {
  type EntryRecord,
  equalBytes,
  hole,
  type Key,
  keyToPath,
  pathToKey,
  type VolumeRecord,
} from "@tuckbox/format/internal";
import {
  compileFilter,
  type Issues,
  isSystemError,
  joinKeys,
  lstat,
  onDisk,
  realPath,
  walk,
} from "@tuckbox/fs/internal";
import type { Archive } from "@tuckbox/reader";
import type { Snapshot } from "@tuckbox/reader/internal";
import { MemorySink } from "@tuckbox/storage";
import { fileError } from "@tuckbox/storage/internal";
import type { Blobs } from "./blobs.js";
import type { Catalog } from "./catalog.js";
import { ContentFinder } from "./finder.js";
import { Links, sharedInode } from "./links.js";
import { Numbering } from "./numbering.js";
import { flaws, type Pointer, pointedAt, pointerSuffix, readPointer } from "./pointer.js";

interface Found {
  pointer: Pointer;
  disk: Key;
  /** Nothing is at the path of its file. */
  isAlone: boolean;
  /** Set if it is a hard link. */
  inode: string | undefined;
  /** It was not asked for, but a hard link of it was. */
  isExtra: boolean;
}

/** The pointers in the directory that a restore writes to. */
export class LocalPointers {
  /** By the path of the file that each stands for. */
  readonly #found = new Map<Key, Found>();
  readonly #blobs: Blobs;
  readonly #issues: Issues;
  readonly #signal: AbortSignal | undefined;
  /** Paths that are restored from their pointers and not from the snapshot. */
  readonly own: Set<Key> = new Set();

  constructor(blobs: Blobs, issues: Issues, signal: AbortSignal | undefined) {
    this.#blobs = blobs;
    this.#issues = issues;
    this.#signal = signal;
  }

  keys(): Key[] {
    return [...this.#found.keys()];
  }

  /**
   * Looks for pointers at and below `starts`, which are paths in `directory`, and keeps those that `wanted` agrees to.
   * Their hard links come with them, since they could not be linked again later.
   */
  async gather(directory: string, starts: readonly Key[], wanted?: (key: Key) => boolean): Promise<void> {
    if (!existsSync(onDisk(pathToKey(directory)))) return;
    const root = realPath(pathToKey(directory));
    await this.#search(root, starts, wanted ?? (() => true), false);
    const inodes = new Set([...this.#found.values()].map(({ inode, isAlone }) => (isAlone ? inode : undefined)));
    inodes.delete(undefined);
    if (!wanted || inodes.size === 0) return;
    const isLinked = (key: Key, disk: Key): boolean => !this.#found.has(key) && inodes.has(sharedInode(lstat(disk)));
    await this.#search(root, [""], isLinked, true);
  }

  async #search(
    root: Key,
    starts: readonly Key[],
    wanted: (key: Key, disk: Key) => boolean,
    isExtra: boolean,
  ): Promise<void> {
    const leadsTo = (key: Key): boolean =>
      starts.some((start) => start === "" || `${start}/`.startsWith(`${key}/`) || key.startsWith(`${start}/`));
    const hooks = { skips: ({ key }: { key: Key }) => key !== "" && !leadsTo(key), unreadable: () => undefined };
    let count = 0;
    for (const { key, disk, type } of walk(
      [{ key: "", disk: root, type: "directory" }],
      await compileFilter({}),
      hooks,
    )) {
      if (++count % 1024 === 0) await breathe();
      this.#signal?.throwIfAborted();
      const target = type === "file" ? pointedAt(key) : undefined;
      try {
        if (target === undefined || !wanted(target, disk)) continue;
        const pointer = readPointer(this.#blobs.config, disk);
        const isAlone = !lstat(joinKeys(root, target));
        if (typeof pointer !== "string")
          this.#found.set(target, { pointer, disk, isAlone, isExtra, inode: sharedInode(lstat(disk)) });
        else if (pointer !== "ordinary" && isAlone) this.#refuse(target, `it ${flaws[pointer]}`);
      } catch (error) {
        this.#trouble(error, "read", key);
      }
    }
  }

  #refuse(key: Key, reason: string): void {
    const path = keyToPath(key + pointerSuffix);
    const message = `${path} was not turned back into a file: ${reason}`;
    this.#issues.add(path, "failed", message, new TuckboxError("ERR_NOT_FOUND", message));
  }

  #trouble(error: unknown, doing: string, key: Key): void {
    if (!isSystemError(error)) throw error;
    const explained = fileError(error, doing, keyToPath(key)) as TuckboxError;
    this.#issues.add(keyToPath(key), "failed", explained.message, explained);
  }

  /** The pointers whose files `snapshot` would not bring back as they are: at their paths, and linked to one another. */
  async #beyond(snapshot: Snapshot): Promise<Map<Key, { isInTheWay: boolean }>> {
    const beyond = new Map<Key, { isInTheWay: boolean }>();
    /** For each inode, the group that the snapshot has for its first pointer. */
    const groups = new Map<string, number | undefined>();
    const parted = new Set<string | undefined>();
    for (const [key, { pointer, inode, isExtra }] of this.#found) {
      const stored = (await snapshot.find(key))?.record;
      const stayed = !isExtra && stored?.sha256 && equalBytes(stored.sha256, pointer.sha256);
      if (!stayed) beyond.set(key, { isInTheWay: !isExtra && stored !== undefined });
      if (!inode) continue;
      const group = stayed ? stored.linkGroup : undefined;
      if (!groups.has(inode)) groups.set(inode, group);
      else if (!group || group !== groups.get(inode)) parted.add(inode);
    }
    for (const [key, { inode, isAlone }] of this.#found) {
      if (isAlone && parted.has(inode) && !beyond.has(key)) beyond.set(key, { isInTheWay: false });
    }
    return beyond;
  }

  /**
   * Makes a snapshot, in memory, of the files that pointers stand for and `snapshot` does not have at their paths.
   * Where it has another file there, the pointer counts as a different local file.
   */
  async resolve(snapshot: Snapshot, catalog: Catalog, overwrite: boolean): Promise<Archive | undefined> {
    const [blobs, signal, numbering] = [this.#blobs, this.#signal, new Numbering()];
    const finder = new ContentFinder({ blobs, catalog, numbering, accepts: () => true, signal });
    const records: [Key, EntryRecord][] = [];
    const links = new Links();
    for (const [key, { isInTheWay }] of await this.#beyond(snapshot)) {
      const { pointer, isAlone, inode } = this.#found.get(key) as Found;
      if (!isAlone || (isInTheWay && overwrite)) {
        // Its file is there, or will be, perhaps with other content; so it stays as it is.
        this.#found.delete(key);
        continue;
      }
      this.own.add(key);
      const path = keyToPath(key);
      if (isInTheWay)
        this.#issues.add(
          path,
          "exists",
          `${path} was not restored from the snapshot: a pointer to something different is there`,
        );
      const record = await finder.find(pointer);
      if (record) records.push([key, { ...record, linkGroup: links.groupOf("pointer", inode, undefined) }]);
      else this.#refuse(key, "the repository no longer has its content");
    }
    if (records.length === 0) return undefined;
    const sink = new MemorySink();
    const session = await blobs.startArchive(sink, { jobs: 1 });
    for (const [key, record] of records) {
      await session.draft.entries.put(key, record);
      for (const { volume } of record.extents)
        if (volume !== hole) session.draft.volumes.set(volume, numbering.recordAt(volume) as VolumeRecord);
    }
    await session.finish();
    return blobs.openArchive(sink.bytes(), { volumes: blobs.volumeResolver(signal) });
  }

  /** Removes the pointer of a file that is now in its place, if it has one, and says whether it had. */
  settle(path: string): boolean {
    const key = this.#found.size > 0 ? pathToKey(path) : "";
    const found = this.#found.get(key);
    if (!found) return false;
    this.#found.delete(key);
    try {
      unlinkSync(onDisk(found.disk));
      return true;
    } catch (error) {
      this.#trouble(error, "remove", key + pointerSuffix);
      return false;
    }
  }
}
