import { bytesToPath, TuckboxError, UsageError } from "@tuckbox/format";
import type { CommitSelector } from "@tuckbox/reader";
import type { Blobs } from "./blobs.js";
import type { Listed } from "./catalog.js";
import { offloadedMark } from "./layout.js";

/** One backup of one directory. Those with the same `host` and `source` are a series. */
export interface SnapshotInfo {
  /** Counts from 1 through the whole repository, in the order of publication. 0 if the log does not list it. */
  number: number;
  /** Its commit hash: 64 hexadecimal digits. */
  hash: string;
  /** Its name in the store. */
  blob: string;
  /** When the backup started, by that machine's clock. */
  time: Date;
  host: string;
  /** The directory's absolute path. */
  source: string;
  message: string;
  entries: number;
  /** The size of its files. */
  bytes: number;
  /** How many of its files have been replaced by pointers. */
  offloaded: number;
}

/** Chooses a snapshot: the last published of those that fit. */
export interface SnapshotSelector {
  /** Its number, 8 to 64 digits of its hash, or a time by which it was made. A hash also opens an unlisted one. */
  at?: CommitSelector;
  host?: string;
  source?: string;
}

export function describeSnapshot(listed: Listed): SnapshotInfo {
  return { ...listed, blob: `snapshots/${listed.blob}.tuck`, time: new Date(listed.time) };
}

/** What the log would say of a snapshot, from its blob alone. Its number is 0. */
export async function readDescription(blobs: Blobs, blob: string, signal?: AbortSignal): Promise<Listed> {
  await using archive = await blobs.openSnapshot({ blob }, { whole: true, signal });
  const { hash, timeNs, message, entries, metadata } = archive.commit;
  const [host, source] = [metadata["tuckbox.host"], metadata["tuckbox.source"]].map((bytes) =>
    bytesToPath(bytes as Uint8Array),
  );
  let bytes = 0;
  let offloaded = 0;
  for await (const { size, attributes } of archive.entries()) {
    bytes += size;
    if (attributes?.[offloadedMark]) offloaded++;
  }
  const time = Number(timeNs / 1_000_000n);
  return { number: 0, blob, hash, time, host, source, message, entries, bytes, offloaded };
}

function matcher(at: CommitSelector | undefined): (snapshot: Listed) => boolean {
  if (at === undefined) return () => true;
  if (Number.isInteger(at)) return ({ number }) => number === at;
  if (typeof at === "string" && /^[\da-f]{8,64}$/i.test(at)) return ({ hash }) => hash.startsWith(at.toLowerCase());
  if (at instanceof Date && !Number.isNaN(at.getTime())) return ({ time }) => time <= at.getTime();
  throw new UsageError("a snapshot is chosen by its number, by 8 to 64 hexadecimal digits of its hash, or by a Date");
}

export function filterSnapshots(snapshots: readonly Listed[], { at, host, source }: SnapshotSelector): Listed[] {
  return snapshots
    .filter(matcher(at))
    .filter((snapshot) => (host ?? snapshot.host) === snapshot.host && (source ?? snapshot.source) === snapshot.source);
}

export function selectSnapshot(snapshots: readonly Listed[], selector: SnapshotSelector): Listed {
  const found = filterSnapshots(snapshots, selector).at(-1);
  if (found) return found;
  const { at, host, source } = selector;
  const wanted = [
    at instanceof Date ? `made by ${at.toISOString()}` : at,
    source === undefined ? undefined : `of ${source}`,
    host === undefined ? undefined : `from ${host}`,
  ].filter((part) => part !== undefined);
  const advice = snapshots.length > 0 ? "; its log lists those that it has" : " yet";
  throw new TuckboxError("ERR_COMMIT", `the repository has no ${["snapshot", ...wanted].join(" ")}${advice}`);
}
