// What log, diff, verify and keys do with a repository.
import { changeRepositoryKeys, type RepositoryReport, type SnapshotInfo } from "@tuckbox/backup";
import type { SlotOptions } from "@tuckbox/crypto";
import type { CompareOptions, DiskDifference } from "@tuckbox/fs";
import {
  type Archive,
  type CommitSelector,
  openArchive,
  readHeader,
  type SlotInfo,
  type Source,
} from "@tuckbox/reader";
import { snapshotOf } from "@tuckbox/reader/internal";
import { CommandError } from "../failure.js";
import { type ReportFlags, report } from "../flags.js";
import { printJson, printJsonArray } from "../json.js";
import { signal } from "../lifetime.js";
import { clearStatus, hint, markIncomplete, warn } from "../messages.js";
import { lockedHeader } from "../open.js";
import { progressBar } from "../progress.js";
import { numberSlots } from "../slots.js";
import { flush, print } from "../stdout.js";
import { count, formatSize, formatTime } from "../units.js";
import {
  explainUnlocking,
  findRepository,
  labelOf,
  openRepositoryArgument,
  type RepositoryFlags,
  repositoryAccess,
  selectorFor,
  snapshotJson,
  timeOf,
  unlistedHelp,
} from "./open.js";

function describe(snapshot: SnapshotInfo): string[] {
  const { number, hash, host, source, entries, bytes, offloaded, message } = snapshot;
  const pointers = offloaded > 0 ? `, ${count(offloaded, "file")} replaced by pointers` : "";
  return [
    `snapshot ${number} ${hash}`,
    `  ${formatTime(timeOf(snapshot))}  ${host}:${source}  ${count(entries, "entry")}, ${formatSize(bytes)}${pointers}`,
    ...(message ? message.split("\n").map((line) => `  | ${line}`) : []),
  ];
}

/** The snapshots up to the one at `--at`, newest first. */
export async function logSnapshots(location: string, flags: RepositoryFlags & ReportFlags): Promise<void> {
  const repository = await openRepositoryArgument(location, flags);
  const { at, ...series } = await selectorFor(repository, flags);
  let snapshots = await repository.snapshots({ ...series, signal });
  if (at !== undefined) {
    await using last = await repository.openSnapshot({ ...series, at, signal });
    snapshots = snapshots.slice(0, 1 + snapshots.findIndex(({ hash }) => hash === last.commit.hash));
  }
  snapshots.reverse();
  if (flags.json) return await printJsonArray(snapshots, snapshotJson);
  for (const line of snapshots.flatMap(describe)) await print(line);
}

/** The snapshot at `--to`, and the one at `--at` or else the one before it in its series, if there is one. */
export async function snapshotsToCompare(
  location: string,
  flags: RepositoryFlags & { to?: CommitSelector },
): Promise<[before: Archive | undefined, after: Archive]> {
  const repository = await openRepositoryArgument(location, flags);
  const selector = await selectorFor(repository, { ...flags, at: flags.to });
  const all = await repository.snapshots({ signal });
  const infoOf = (archive: Archive): SnapshotInfo | undefined => all.find(({ hash }) => hash === archive.commit.hash);
  const before =
    flags.at === undefined ? undefined : await repository.openSnapshot({ ...selector, at: flags.at, signal });
  // Without --to, a snapshot is compared with the newest of its own series.
  const { host, source } = (before && flags.to === undefined && infoOf(before)) || selector;
  const after = await repository.openSnapshot({ at: flags.to, host, source, signal });
  const last = before ? undefined : infoOf(after);
  const earlier = all.findLast(
    (other) => last && other.number < last.number && other.host === last.host && other.source === last.source,
  );
  return [earlier ? await repository.openSnapshot({ at: earlier.hash, signal }) : before, after];
}

export async function compareWithSnapshot(
  location: string,
  directory: string,
  flags: RepositoryFlags,
  options: CompareOptions,
): Promise<DiskDifference[]> {
  const repository = await openRepositoryArgument(location, flags);
  return (await repository.compare(directory, { ...options, ...(await selectorFor(repository, flags)) })).differences;
}

function summarize(
  { snapshots, entries, read, failed, problems }: RepositoryReport,
  quick: boolean | undefined,
): string {
  const faults = [
    ...(failed.length > 0 ? [`${count(failed.length, "entry")} failed`] : []),
    ...(problems.length > 0 ? [count(problems.length, "problem")] : []),
  ];
  const content = quick
    ? "and that their volumes are there, but no content"
    : `and ${count(read.volumes, "volume")}, ${formatSize(read.bytes)}`;
  return `${faults.join(", ") || "ok"}: checked ${count(snapshots, "snapshot")} with ${count(entries, "entry")}, ${content}`;
}

export async function verifyRepository(
  location: string,
  flags: RepositoryFlags & ReportFlags & { quick?: boolean },
): Promise<void> {
  const repository = await openRepositoryArgument(location, flags);
  const { quick } = flags;
  const onProgress = progressBar("verifying", flags);
  const found = await repository.verify({ ...(await selectorFor(repository, flags)), quick, onProgress, signal });
  clearStatus();
  if (flags.json) await printJson({ ...found, unlisted: found.unlisted.map(snapshotJson) });
  else {
    for (const { message } of found.problems) await print(`FAILED ${message}`);
    for (const { snapshot, path, error } of found.failed)
      await print(`FAILED ${path} in snapshot ${snapshot}: ${error.message}`);
    if (!found.ok || !flags.quiet) await print(summarize(found, quick));
  }
  await flush();
  for (const snapshot of found.unlisted) warn(`${labelOf(snapshot)} is in the store, but not in the log`);
  if (found.unlisted.length > 0) hint(unlistedHelp);
  if (!found.ok) {
    markIncomplete();
    if (found.failed.length > 0)
      hint("a backup uploads again what a volume held, once that is moved out of the repository");
  } else if (found.offline.volumes > 0) {
    const { volumes, bytes } = found.offline;
    throw new CommandError(
      `the content of ${count(volumes, "offline volume")}, ${formatSize(bytes)}, was not checked`,
      "--quick checks all that can be checked without reading volumes",
      "ERR_OFFLINE",
    );
  }
}

/** The slots, and the place of the one that the given key opens. */
export async function repositorySlots(
  location: string,
  flags: RepositoryFlags,
): Promise<[SlotInfo[], number | undefined]> {
  const config = (await findRepository(location, flags)).config as Source;
  if (await lockedHeader(config, flags)) return [(await readHeader(config)).slots, undefined];
  const [store, credentials] = await repositoryAccess(location, flags);
  await using archive = await openArchive(config, credentials).catch(explainUnlocking(store));
  return [archive.header.slots, snapshotOf(archive).log.unlocked.slot];
}

/** `ask` is called once there are credentials to try, since it may prompt for a new password. */
export async function changeRepositorySlots(
  location: string,
  flags: RepositoryFlags & ReportFlags,
  ask: () => Promise<{ add?: SlotOptions; remove?: number[] }>,
): Promise<void> {
  if (flags.expectCommit !== undefined) throw new CommandError("--expect-commit does not apply to a repository's keys");
  const [store, credentials] = await repositoryAccess(location, flags);
  const change = await ask();
  const slots = await changeRepositoryKeys(store, { ...credentials, ...change, signal }).catch(explainUnlocking(store));
  const caution = change.remove ? "; whoever kept the repository key or the old config can still read it" : "";
  await report(flags, { slots: numberSlots(slots) }, `the repository now has ${count(slots.length, "slot")}${caution}`);
}
