// The names in a repository (REPOSITORY.md §2).
import { sizes, toHex, type VolumeRecord } from "@tuckbox/format/internal";
import type { BlobInfo, Store } from "@tuckbox/storage";

export type Folder = "config" | "log" | "data" | "index" | "snapshots" | "leases";

/** Marks an entry whose file has been, or is about to be, replaced by a pointer. */
export const offloadedMark = "tuckbox.offloaded";

/** Marks a directory on which a file system was mounted. */
export const mountMark = "tuckbox.mount";

const patterns: Record<Folder, RegExp> = {
  config: /^\d{10}\.tuck$/,
  log: /^\d{10}\.tuck$/,
  data: /^[\da-f]{32}\.tuck$/,
  index: /^[\da-f]{32}\.tuck$/,
  snapshots: /^[\da-f]{32}\.tuck$/,
  leases: /^[\da-f]{32}-\d+\.tuck$/,
};

export const folders = Object.keys(patterns) as Folder[];

export function numbered(folder: "config" | "log", number: number): string {
  return `${folder}/${String(number).padStart(10, "0")}.tuck`;
}

export function named(folder: Folder, id: string): string {
  return `${folder}/${id}.tuck`;
}

/** The id or number in a blob's name. */
export function stemOf(name: string): string {
  return name.slice(name.indexOf("/") + 1, -".tuck".length);
}

/** The blobs of a folder. Whatever else has been put there is not the repository's, and is left alone. */
export async function* blobsIn(store: Store, folder: Folder, signal?: AbortSignal): AsyncGenerator<BlobInfo> {
  for await (const blob of store.list(`${folder}/`, { signal })) {
    if (patterns[folder].test(blob.name.slice(folder.length + 1))) yield blob;
  }
}

export async function namesIn(store: Store, folder: Folder, signal?: AbortSignal): Promise<string[]> {
  const names: string[] = [];
  for await (const { name } of blobsIn(store, folder, signal)) names.push(name);
  return names;
}

/** The highest number in a folder, or 0. */
export async function highestIn(store: Store, folder: "config" | "log", signal?: AbortSignal): Promise<number> {
  let highest = 0;
  for await (const { name } of blobsIn(store, folder, signal)) highest = Math.max(highest, Number(stemOf(name)));
  return highest;
}

/** The size of each data volume, by id. */
export async function volumeSizes(store: Store, signal?: AbortSignal): Promise<Map<string, number>> {
  const found = new Map<string, number>();
  for await (const { name, size } of blobsIn(store, "data", signal)) found.set(idOfName(name), size);
  return found;
}

/** A copy, since a slice of a name would keep the store's whole answer in memory. */
function idOfName(name: string): string {
  return Buffer.from(stemOf(name), "latin1").toString("latin1");
}

export function idOf({ archiveId }: VolumeRecord): string {
  return toHex(archiveId);
}

const plainHeader = sizes.header + 32 + sizes.crc;
const keySlot = 5 + 16 + 60;

/** A volume has one key slot or none, and ends with its pinned commit. */
export function sizeOf({ commit }: VolumeRecord, encrypted: boolean): number {
  return plainHeader + (encrypted ? keySlot : 0) + commit.offset + commit.length;
}
