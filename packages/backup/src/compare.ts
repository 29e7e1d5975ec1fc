import { equalBytes, type Key, keyToPath, pathToKey } from "@tuckbox/format/internal";
import { type CompareOptions, type CompareResult, compareDirectory, type DiskDifference } from "@tuckbox/fs";
import { isSystemError, joinKeys, lstat } from "@tuckbox/fs/internal";
import { directoryKey, snapshotOf } from "@tuckbox/reader/internal";
import type { Blobs } from "./blobs.js";
import { Catalog } from "./catalog.js";
import { type Pointer, pointedAt, pointerSuffix, readPointer } from "./pointer.js";
import type { SnapshotSelector } from "./snapshots.js";
import { chooseSnapshot } from "./unlisted.js";

/** `as` is by default the top of the snapshot. */
export interface CompareSnapshotOptions extends SnapshotSelector, CompareOptions {}

function pointerAt(blobs: Blobs, disk: Key): Pointer | undefined {
  try {
    const pointer = readPointer(blobs.config, disk);
    return typeof pointer === "string" ? undefined : pointer;
  } catch (error) {
    if (isSystemError(error)) return undefined;
    throw error;
  }
}

export async function compare(
  blobs: Blobs,
  directory: string,
  options: CompareSnapshotOptions,
): Promise<CompareResult> {
  const { as = "", signal } = options;
  const listed = await chooseSnapshot(blobs, await Catalog.read(blobs, signal), options);
  await using archive = await blobs.openSnapshot(listed, { whole: true, signal });
  const result = await compareDirectory(archive, directory, { ...options, as });
  const found = new Map<Key, DiskDifference>(result.differences.map((item) => [pathToKey(item.path), item]));
  const top = directoryKey(as);
  for (const [key, { change }] of [...found]) {
    const target = change === "added" ? pointedAt(key) : undefined;
    if (target === undefined) continue;
    const disk = joinKeys(pathToKey(directory), target.slice(top === "" ? 0 : top.length + 1));
    const pointer = pointerAt(blobs, disk + pointerSuffix);
    if (!pointer) continue;
    found.delete(key);
    if (lstat(disk)) continue;
    const stored = (await snapshotOf(archive).find(target))?.record;
    const fields: DiskDifference["fields"] = [];
    if (stored && !stored.sha256) fields.push("type");
    else if (stored?.sha256) {
      if (!equalBytes(stored.sha256, pointer.sha256)) fields.push("content");
      if (stored.mode !== pointer.mode) fields.push("mode");
      if (stored.mtimeNs !== pointer.mtimeNs) fields.push("mtime");
    }
    if (stored && fields.length === 0) found.delete(target);
    else found.set(target, { change: stored ? "modified" : "added", path: keyToPath(target), fields });
  }
  return { ...result, differences: [...found].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, item]) => item) };
}
