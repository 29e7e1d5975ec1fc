import { readdirSync } from "node:fs";
import { breathe } from "@tuckbox/block/internal";
import { type TaskOptions, type TuckboxError, UsageError } from "@tuckbox/format";
import { type EntryRecord, equalBytes, type Key, keyToPath, parentOf } from "@tuckbox/format/internal";
import type { Archive, ChangedField } from "@tuckbox/reader";
import { contentHash, directoryKey, keysBelow, type Snapshot, snapshotOf } from "@tuckbox/reader/internal";
import { fileError } from "@tuckbox/storage/internal";
import { hashFile, isSystemError, joinKeys, lstat, onDisk, readLink, typeOf } from "./disk.js";
import { type Item, resolveInputs } from "./inputs.js";
import { type Issue, type IssueOptions, Issues } from "./issue.js";
import { OwnFiles } from "./own-files.js";
import { hasPath } from "./select.js";
import { matchesStamp } from "./stamps.js";
import { compileFilter, type FilterOptions, walk } from "./walk.js";

export interface CompareOptions extends FilterOptions, IssueOptions, TaskOptions {
  /**
   * The path in the archive that the directory stands for; empty for the top. By default it is the name that
   * `addPaths` would give the directory, unless more of its children are found at the top.
   */
  as?: string;
  /** Read every file, even one whose change stamp says that it is as it was. */
  rehash?: boolean;
}

/** `added` is on disk only, and `removed` in the archive only. */
export interface DiskDifference {
  change: "added" | "removed" | "modified";
  path: string;
  /** Of `type`, `content`, `target`, `mode` and `mtime`; empty unless it is modified. */
  fields: ChangedField[];
}

export interface CompareResult {
  /** The path in the archive that the directory was taken for. */
  as: string;
  /** In path order. */
  differences: DiskDifference[];
  issues: Issue[];
}

async function guessKey(snapshot: Snapshot, { key, disk }: Item): Promise<Key> {
  let lead = (await hasPath(snapshot, key)) ? 0.5 : 0;
  for (const name of readdirSync(onDisk(disk), "latin1").slice(0, 1000)) {
    lead += Number(await hasPath(snapshot, joinKeys(key, name))) - Number(await hasPath(snapshot, name));
  }
  return lead > 0 ? key : "";
}

async function fieldsOf(
  snapshot: Snapshot,
  record: EntryRecord,
  disk: Key,
  { rehash, signal }: CompareOptions,
): Promise<ChangedField[]> {
  const stats = lstat(disk);
  if (!stats || typeOf(stats) !== record.type) return ["type"];
  const fields: ChangedField[] = [];
  if (record.type === "file" && (rehash || !matchesStamp(record, stats))) {
    const same =
      record.size === Number(stats.size) &&
      equalBytes(await contentHash(snapshot, record, signal), await hashFile(disk, () => signal?.throwIfAborted()));
    if (!same) fields.push("content");
  }
  if (record.type === "symlink" && readLink(disk) !== record.target) fields.push("target");
  if (record.type !== "symlink" && record.mode !== undefined && record.mode !== (Number(stats.mode) & 0o7777))
    fields.push("mode");
  // Extraction sets times to the microsecond. A directory's time only echoes what happened inside it.
  const drift = record.mtimeNs === undefined || record.type === "directory" ? 0n : record.mtimeNs - stats.mtimeNs;
  if (drift <= -1000n || drift >= 1000n) fields.push("mtime");
  return fields;
}

/** Tells how a directory on disk differs from an archive. Owners are not compared, nor the times of directories. */
export async function compareDirectory(
  archive: Archive,
  directory: string,
  options: CompareOptions = {},
): Promise<CompareResult> {
  const snapshot = snapshotOf(archive);
  const [input] = resolveInputs([`${directory}/`]);
  if (input.type !== "directory") throw new UsageError(`${directory} is not a directory`);
  const issues = new Issues(options);
  const unreadable = new Set<Key>();
  const trouble = ({ key, disk }: Item, error: unknown): void => {
    if (!isSystemError(error)) throw error;
    const explained = fileError(error, "read", keyToPath(disk)) as TuckboxError;
    unreadable.add(key);
    issues.add(keyToPath(key), "failed", explained.message, explained);
  };
  let root: Item;
  try {
    root = { ...input, key: options.as === undefined ? await guessKey(snapshot, input) : directoryKey(options.as) };
  } catch (error) {
    throw fileError(error, "read", directory);
  }
  const filter = await compileFilter(options);
  const own = new OwnFiles([snapshot.log.source.name]);
  const found: [Key, DiskDifference["change"], ChangedField[]][] = [];
  const seen = new Set<Key>();
  for (const item of walk([root], filter, { skips: () => false, unreadable: trouble })) {
    if (item.type === "special") continue;
    if (seen.add(item.key).size % 256 === 0) await breathe();
    options.signal?.throwIfAborted();
    options.onProgress?.({ bytes: 0, entries: seen.size });
    const stored = await snapshot.find(item.key);
    try {
      const fields = stored ? await fieldsOf(snapshot, stored.record, item.disk, options) : [];
      if (fields.length > 0) found.push([item.key, "modified", fields]);
      const stats = stored ? undefined : lstat(item.disk);
      if (stats && !own.has(stats) && !(stats.isDirectory() && (await hasPath(snapshot, item.key))))
        found.push([item.key, "added", []]);
    } catch (error) {
      trouble(item, error);
    }
  }
  for await (const page of snapshot.pages(...keysBelow(root.key))) {
    for (const {
      key,
      record: { type },
    } of page) {
      if (seen.has(key) || filter.excludes({ key, type }) || !filter.includes({ key, type })) continue;
      let above = parentOf(key);
      while (above !== "" && !unreadable.has(above)) above = parentOf(above);
      if (!unreadable.has(above)) found.push([key, "removed", []]);
    }
  }
  const differences = found
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([key, change, fields]) => ({ change, path: keyToPath(key), fields }));
  return { as: keyToPath(root.key), differences, issues: issues.all };
}
