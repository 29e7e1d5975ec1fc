// Keeps what was on a file system that is no longer mounted (REPOSITORY.md §6).
import { readdirSync } from "node:fs";
import { TuckboxError } from "@tuckbox/format";
import { type EntryRecord, type Key, keyToPath, parentOf } from "@tuckbox/format/internal";
import { type Filter, type Issues, isSystemError, joinKeys, lstat, onDisk } from "@tuckbox/fs/internal";
import { keysBelow, type StoredEntry } from "@tuckbox/reader/internal";
import type { Draft } from "@tuckbox/writer/internal";
import { mountMark } from "./layout.js";
import type { Borrower } from "./numbering.js";
import { pointerSuffix } from "./pointer.js";

export interface UnmountedParts {
  root: Key;
  previous: Borrower;
  entries: Draft["entries"];
  filter: Filter;
  issues: Issues;
  isMountPoint(disk: Key): boolean;
}

export function wasMountPoint({ attributes }: EntryRecord): boolean {
  return attributes?.[mountMark] === true;
}

/** A file system whose server or device has gone answers with errors, and so shows nothing either. */
function shows(look: () => unknown): boolean {
  try {
    return Boolean(look());
  } catch (error) {
    if (isSystemError(error)) return false;
    throw error;
  }
}

/** The mount points of the last snapshot whose files are away. Were those left out, a prune could drop their last copy. */
export class Unmounted {
  readonly paths: string[] = [];
  readonly #parts: UnmountedParts;
  /** Those mount points, and the directories below them that `missing` has come to. */
  readonly #away = new Set<Key>();

  constructor(parts: UnmountedParts) {
    this.#parts = parts;
  }

  async #lacksFiles(directory: Key): Promise<boolean> {
    const { root, previous, filter } = this.#parts;
    for await (const page of previous.snapshot.pages(...keysBelow(directory))) {
      for (const { key, record } of page) {
        if (record.type !== "file" || filter.excludes({ key, type: "file" })) continue;
        const disk = joinKeys(root, key);
        if (!shows(() => lstat(disk) ?? lstat(disk + pointerSuffix))) return true;
      }
    }
    return false;
  }

  /** Whether the files of a former mount point are away, which is then reported. */
  async isAway(key: Key): Promise<boolean> {
    const { root, issues, isMountPoint } = this.#parts;
    const disk = joinKeys(root, key);
    const isMounted = shows(() => isMountPoint(disk));
    if ((isMounted && shows(() => readdirSync(onDisk(disk)).length)) || !(await this.#lacksFiles(key))) return false;
    this.#away.add(key);
    const path = keyToPath(key);
    this.paths.push(path);
    const state = isMounted ? "is mounted but shows nothing" : "is no longer mounted";
    const message = `${path} ${state}, so the snapshot keeps its files as they were last seen`;
    // A removable disk takes its mount point along, and so does a mount that was never meant to last.
    if (isMounted || shows(() => lstat(disk)))
      issues.add(path, "failed", message, new TuckboxError("ERR_NOT_FOUND", message));
    else issues.add(path, "vanished", message);
    return true;
  }

  async #isDirectory(key: Key): Promise<boolean> {
    return key === "" || (await this.#parts.entries.get(key))?.type === "directory";
  }

  /** After the walk: the entries of the last snapshot that are away. Add each before asking for the next. */
  async *missing(isKept: (id: number) => boolean): AsyncGenerator<StoredEntry> {
    const { previous, entries, filter } = this.#parts;
    for await (const page of previous.snapshot.pages()) {
      for (const entry of page) {
        const { id, key, record } = entry;
        const isBelow = this.#away.size > 0 && this.#away.has(parentOf(key));
        if (!isBelow && !wasMountPoint(record)) continue;
        if (isBelow && record.type === "directory") this.#away.add(key);
        if (entries.isAdded(key) || isKept(id) || filter.excludes({ key, type: record.type })) continue;
        if (!(await this.#isDirectory(parentOf(key))) || !(isBelow || (await this.isAway(key)))) continue;
        if (await previous.adopt(record)) yield entry;
      }
    }
  }
}
