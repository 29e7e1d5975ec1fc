import { randomBytes } from "@tuckbox/crypto/internal";
import { type TaskOptions, TuckboxError, UsageError } from "@tuckbox/format";
import { history, type Snapshot, snapshotOf, stopsTheJob } from "@tuckbox/reader/internal";
import type { Sink } from "@tuckbox/storage";
import { replaceSink } from "#files";
import { childrenBeside } from "./children.js";
import { Cleanup } from "./cleanup.js";
import { cipherOf, type EncryptionOptions, newKeys } from "./create.js";
import { type ArchiveLocation, type ChangeOptions, openExisting } from "./existing.js";
import { createHeader, type Keyed, wipeKeys } from "./header.js";
import { compareSigners, loadSigners, type ResignOptions, refuseUnsigned } from "./note.js";
import { rewrite } from "./rewrite.js";
import { resolveSettings, type StorageOptions } from "./settings.js";

export interface VacuumOptions extends ChangeOptions, StorageOptions, ResignOptions, TaskOptions {
  /** How many of the newest commits to keep. Default 1. */
  keep?: number;
  /** Copy in what a thin archive takes from its parents, so that it stands alone. */
  flatten?: boolean;
  /** Encrypt under a new master key, for these credentials only. Nothing else revokes a credential. */
  rekey?: Omit<EncryptionOptions, "encrypt">;
  /** Do all the work but write nothing, to learn the size. */
  dryRun?: boolean;
  /** Go on although that drops a tail, cuts off thin archives beside this one, or rekeys a thin one but not its parents. */
  force?: boolean;
}

export interface VacuumResult {
  sizeBefore: number;
  sizeAfter: number;
  commitsKept: number;
  commitsDropped: number;
  /** The length of the tail that was dropped. */
  tailLength: number;
  /** Thin archives beside this one that build on it, and that the vacuum cuts off. There may be others elsewhere. */
  children: string[];
  /** Archives beside this one that could not be opened, and so may be children too. */
  unchecked: string[];
  /** Former tails, which later commits had passed over, and which are now gone. */
  skippedBytes: number;
  /** Keys, in hexadecimal, that had signed the newest commit and no longer do. */
  droppedSigners: string[];
}

const nowhere: Sink = { write: async () => undefined, close: async () => undefined, abort: async () => undefined };

async function commitsToKeep(
  newest: Snapshot,
  keep: number,
  signal: AbortSignal | undefined,
): Promise<{ commits: Snapshot[]; skippedBytes: number }> {
  const commits: Snapshot[] = [];
  let skippedBytes = 0;
  try {
    for await (const commit of history(newest.log, newest.commit, signal)) {
      if (commits.length < keep) commits.unshift(commit === newest.commit ? newest : newest.at(commit));
      skippedBytes += commit.skipped?.length ?? 0;
    }
  } catch (error) {
    // Damage to a commit that is to go is no reason to keep it.
    if (commits.length < keep || stopsTheJob(error)) throw error;
  }
  return { commits, skippedBytes };
}

async function keysFor({ log: { header, unlocked } }: Snapshot, rekey: VacuumOptions["rekey"]): Promise<Keyed> {
  const archiveId = randomBytes(16);
  if (!rekey) return createHeader(header.cipher, archiveId, new Uint8Array(unlocked.masterKey), header.slots);
  return newKeys(
    cipherOf({ ...rekey, encrypt: true }, header.cipher === "none" ? undefined : header.cipher),
    archiveId,
    [rekey],
    randomBytes,
  );
}

/**
 * Rewrites an archive with only its newest commits, which are numbered from 1 again. Content that they do not use is
 * gone afterwards. The new file is synced and renamed over the old, and readers that have the old one open keep it.
 *
 * The archive gets a new id and new commit hashes, so **thin archives that build on it can no longer be read**: flatten
 * those first.
 */
export function vacuumArchive(location: ArchiveLocation, options: VacuumOptions = {}): Promise<VacuumResult> {
  return Cleanup.after(async (cleanup) => {
    const { keep = 1, flatten = false, dryRun, force, signal, onProgress } = options;
    if (!(keep >= 1) || Math.floor(keep) !== keep) throw new UsageError("keep must be a whole number from 1 up");
    const existing = await openExisting(location, options, cleanup, !dryRun);
    const { tailLength } = existing.archive;
    const newest = snapshotOf(existing.archive);
    const settings = resolveSettings(options, newest.commit.settings);
    const signers = await loadSigners(options);
    const { dropped } = await compareSigners(newest.commit, signers);
    const { children, unchecked } = await childrenBeside(newest, options);
    if (!dryRun) refuseUnsigned(dropped, signers, options);
    if (!dryRun && !force && tailLength > 0) {
      const advice = "if the file is a cut-off copy, fetch it again; to drop them, force the vacuum";
      throw new TuckboxError("ERR_TRUNCATED", `${tailLength} bytes follow the last whole commit; ${advice}`);
    }
    if (!dryRun && !force && children.length > 0) {
      const advice = "flatten those first, or force the vacuum";
      throw new TuckboxError(
        "ERR_CONFLICT",
        `a vacuum would leave ${children.join(", ")} without a parent, and unreadable; ${advice}`,
      );
    }

    if (!force && options.rekey && !flatten && newest.commit.volumes.count > 0) {
      const advice = "flatten it too, or force the vacuum and keep the old key";
      throw new UsageError(`the archive is thin, and a new key would not open what its parents hold; ${advice}`);
    }

    const { commits, skippedBytes } = await commitsToKeep(newest, keep, signal);
    const keyed = await keysFor(newest, options.rekey);
    cleanup.add(() => wipeKeys(keyed));
    const sink = dryRun ? nowhere : await existing.sink(replaceSink);
    cleanup.add(() => sink.abort());
    const recompress = [options.codec, options.level, options.compress, options.preset].some(
      (given) => given !== undefined,
    );
    const sizeAfter = await rewrite({
      commits,
      keyed,
      sink,
      settings,
      recompress,
      flatten,
      signers,
      signal,
      onProgress,
    });
    signal?.throwIfAborted();
    await sink.close();
    return {
      sizeBefore: newest.log.source.size,
      sizeAfter,
      commitsKept: commits.length,
      commitsDropped: newest.commit.number - commits.length,
      tailLength,
      children,
      unchecked,
      skippedBytes,
      droppedSigners: dropped,
    };
  });
}
