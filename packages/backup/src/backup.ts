import { readdirSync, statSync } from "node:fs";
import { hostname } from "node:os";
import { sep } from "node:path";
import { type TaskOptions, UsageError } from "@tuckbox/format";
import { type Key, keyToPath, pathToKey } from "@tuckbox/format/internal";
import type { AddPathsOptions, Issue } from "@tuckbox/fs";
import { joinKeys, lstat, onDisk, realPath } from "@tuckbox/fs/internal";
import type { Tier } from "@tuckbox/storage";
import { fileError } from "@tuckbox/storage/internal";
import type { StorageOptions } from "@tuckbox/writer";
import { type Achieved, attemptBackup, Overtaken, type Plan } from "./attempt.js";
import type { Blobs } from "./blobs.js";
import { folders } from "./layout.js";
import { offload } from "./offload.js";
import { pointerSuffix } from "./pointer.js";
import { describeSnapshot, type SnapshotInfo } from "./snapshots.js";
import { State, StateError } from "./state.js";
import { defaultCacheDirectory, StateFile } from "./state-file.js";

export interface BackupOptions
  extends StorageOptions,
    Pick<AddPathsOptions, "exclude" | "noCompress" | "rehash" | "onIssue">,
    TaskOptions {
  /** Where new data volumes go; by default the store's own. Everything else stays online. */
  tier?: Tier;
  /** Leave a pointer file beside each file. */
  writePointers?: boolean;
  /** Write pointers, and delete each file once it is certain that the repository has it as it is. */
  removeLocal?: boolean;
  /** Files that `removeLocal` must leave, such as the one that holds the repository's password. */
  keepLocal?: string[];
  /**
   * Count files as deleted even if they seem only to be unmounted. Otherwise a directory that has lost all its files is
   * `ERR_NOT_FOUND`, and a mount point in it whose files are away is an issue, and keeps its entries.
   */
  allowEmpty?: boolean;
  message?: string;
  /** The machine's name in the snapshot; by default its host name. */
  host?: string;
  /** The snapshot's time; by default now. */
  time?: Date;
  /** The size at which a data volume is ended, from 64 KiB to 1 GiB. Default 64 MiB. */
  volumeSize?: number;
  /** Where state databases are kept; by default `TUCKBOX_CACHE_DIR`, or else `tuckbox` in the user's cache directory. */
  cacheDirectory?: string;
}

export interface BackupResult {
  /** False if nothing had changed, in which case nothing was uploaded and `snapshot` is the last one. */
  published: boolean;
  snapshot: SnapshotInfo;
  /** Entries that are new or differ from the last snapshot of the series, are the same, and are gone. */
  changed: number;
  unchanged: number;
  removed: number;
  /** Mount points whose files are away. The snapshot has those as they were last seen. */
  unmounted: string[];
  /** Data volumes, and the bytes of those, their indexes and the snapshot. */
  uploadedVolumes: number;
  uploadedBytes: number;
  pointersWritten: number;
  filesRemoved: number;
  issues: Issue[];
}

const mostAttempts = 4;

function realPathOf(path: string): Key | undefined {
  try {
    return realPath(pathToKey(path)).replaceAll(sep, "/");
  } catch {
    return undefined;
  }
}

/** What a directory is known by under any path, that of a bind mount too. */
function identityOf(disk: Key | undefined): string | undefined {
  try {
    const stats = disk === undefined ? undefined : lstat(disk);
    // Some network file systems give every file inode 0.
    return stats && (stats.ino === 0n ? disk : `${stats.dev}:${stats.ino}`);
  } catch {
    return undefined;
  }
}

/** A cache directory that has other things in it too is the user's, and is backed up. */
function holdsOnlyState(directory: string): boolean {
  try {
    return readdirSync(directory).every((name) => /^[\da-f]{32}$/.test(name));
  } catch {
    return false;
  }
}

function resolveSource(directory: string): Key {
  let isDirectory: boolean;
  try {
    isDirectory = statSync(onDisk(pathToKey(directory))).isDirectory();
  } catch (error) {
    throw fileError(error, "back up", directory);
  }
  if (!isDirectory) throw new UsageError(`cannot back up ${directory}: it is not a directory`);
  return realPathOf(directory) as Key;
}

function checkOptions({ tier, volumeSize, time }: BackupOptions): void {
  if (tier !== undefined && !["hot", "cool", "cold", "archive"].includes(tier))
    throw new UsageError(`there is no tier "${tier}"; choose hot, cool, cold or archive`);
  if (volumeSize !== undefined && !(volumeSize >= 2 ** 16 && volumeSize <= 2 ** 30))
    throw new UsageError("the volume size must be from 64 KiB to 1 GiB");
  if (time !== undefined && !(time instanceof Date)) throw new UsageError("time must be a Date");
}

/** Tries again for as long as what went wrong is something that the next attempt will not meet. */
async function attempts(plan: Plan, file: StateFile): Promise<Achieved> {
  for (let count = 1; ; count++) {
    let state: State | undefined;
    try {
      state = new State(file, plan.blobs.config.key);
      return await attemptBackup(plan, state);
    } catch (error) {
      if (error instanceof StateError) {
        state?.close();
        file.erase();
      }
      if (count === mostAttempts || !(error instanceof StateError || error instanceof Overtaken)) throw error;
    } finally {
      state?.close();
    }
  }
}

export async function backup(blobs: Blobs, directory: string, options: BackupOptions): Promise<BackupResult> {
  checkOptions(options);
  const { removeLocal = false, writePointers = removeLocal, cacheDirectory = defaultCacheDirectory() } = options;
  if (removeLocal && !writePointers) throw new UsageError("files can be removed only if pointers are written");
  const root = resolveSource(directory);
  // Any of its folders may be a link to another disk.
  const repository = ["", ...folders].map((folder) => realPathOf(`${blobs.store.name}/${folder}`));
  if (repository.some((place) => place && `${root}/`.startsWith(`${place}/`)))
    throw new UsageError(`cannot back up ${directory}: it is inside the repository`);
  const kept = new Set(options.keepLocal?.map(realPathOf));
  const uploaded = { volumes: 0, bytes: 0 };
  const told = new Set<string>();

  const file = await StateFile.claim(cacheDirectory, blobs.config.id);
  const caches = [file.directory, ...(holdsOnlyState(cacheDirectory) ? [cacheDirectory] : [])];
  const omitted = new Set([...repository, ...caches.map(realPathOf)].map(identityOf));
  omitted.delete(undefined);
  const { snapshot, issues, ...counts } = await attempts(
    {
      ...{ blobs, uploaded },
      // A second attempt meets the same issues again.
      options: { ...options, onIssue: (issue) => told.size < told.add(issue.message).size && options.onIssue?.(issue) },
      host: options.host ?? hostname(),
      source: keyToPath(root),
      time: options.time ?? new Date(),
      volumeSize: options.volumeSize ?? 64 * 2 ** 20,
      omits: (disk) => disk !== root && omitted.has(identityOf(disk)),
      willRemove: (key) => removeLocal && !key.endsWith(pointerSuffix) && !kept.has(joinKeys(root, key)),
      unreadable: new Set(),
    },
    file,
  ).finally(() => file.release());

  const { signal } = options;
  const offloaded = writePointers
    ? await offload({ blobs, snapshot, root, removeLocal, issues, signal })
    : { pointersWritten: 0, filesRemoved: 0 };
  return {
    ...counts,
    ...offloaded,
    snapshot: describeSnapshot(snapshot),
    uploadedVolumes: uploaded.volumes,
    uploadedBytes: uploaded.bytes,
    issues: issues.all,
  };
}
