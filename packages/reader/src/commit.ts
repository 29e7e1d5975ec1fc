import { checkHash, type OpenedCommit, openCommit } from "@tuckbox/block/internal";
import { sha256 } from "@tuckbox/crypto/internal";
import { type Attributes, type CodecName, FormatError, TuckboxError, UsageError } from "@tuckbox/format";
import { type CommitRecord, codecIds, decodeCommit, nameOf, type Reference, toHex } from "@tuckbox/format/internal";
import type { Log } from "./log.js";
import { findNewestCommit } from "./newest.js";
import { breatheIfDue } from "./workload.js";

/** An authenticated commit. */
export interface Commit extends CommitRecord, Omit<OpenedCommit, "body"> {
  frame: Reference;
}

/** One version of an archive. */
export interface CommitInfo {
  /** Counts from 1. */
  number: number;
  /** 64 hexadecimal digits. */
  hash: string;
  /** Nanoseconds since 1970, by the writer's clock. */
  timeNs: bigint;
  message: string;
  metadata: Attributes;
  /** How many entries this version has. */
  entries: number;
  /** How many of them this commit added or replaced, and how many it removed. */
  entriesWritten: number;
  entriesRemoved: number;
  /** How much this commit made the archive grow. */
  bytesAdded: number;
  /** How much content the archive holds up to here, deduplicated but not compressed. */
  contentLength: number;
  /** Bytes from a write that was broken off before this commit. */
  skippedBytes: number;
  /** What later writers carry on with. `parity` is a fraction. */
  settings: { blockSize: number; codec: CodecName | undefined; level: number; pad: boolean; parity: number };
}

/** A commit's number, its hash (or a prefix of at least 8 digits), or a time: the newest commit made by then. */
export type CommitSelector = number | string | Date;

export function endOf(frame: Reference | undefined): number {
  return frame ? frame.offset + frame.length : 0;
}

async function decode(log: Log, bytes: Uint8Array, frame: Reference): Promise<Commit> {
  const { body, ...signatures } = await openCommit(log, bytes, frame.offset, log.shared.limits);
  return { ...decodeCommit(body, log.shared.limits), ...signatures, frame };
}

export async function readNewestCommit(log: Log, signal?: AbortSignal): Promise<Commit> {
  const { offset, frame } = await findNewestCommit(log.source, log.header, log.shared.limits, signal);
  return decode(log, frame, { offset, length: frame.length, hash: sha256(frame) });
}

export async function readCommit(log: Log, reference: Reference, before: number): Promise<Commit> {
  log.checkReference(reference, "commit", before);
  const bytes = await log.read(reference.offset, reference.length);
  await checkHash(bytes, reference.hash, "commit");
  return decode(log, bytes, reference);
}

/** Yields `commit` and then the ones before it. */
export async function* history(log: Log, commit: Commit, signal?: AbortSignal): AsyncGenerator<Commit> {
  for (let current = commit; ; ) {
    await breatheIfDue();
    signal?.throwIfAborted();
    yield current;
    if (!current.previous) return;
    const previous = await readCommit(log, current.previous, current.frame.offset);
    if (previous.number !== current.number - 1)
      throw new FormatError("malformed commit: the numbers are not consecutive");
    current = previous;
  }
}

export function matcher(at: CommitSelector): (commit: Commit) => boolean {
  if (typeof at === "number" && Number.isInteger(at)) return (commit) => commit.number === at;
  if (typeof at === "string" && /^[0-9a-f]{8,64}$/i.test(at)) {
    return (commit) => toHex(commit.frame.hash).startsWith(at.toLowerCase());
  }
  if (at instanceof Date && !Number.isNaN(at.getTime())) {
    return (commit) => commit.timeNs < BigInt(at.getTime() + 1) * 1_000_000n;
  }
  throw new UsageError("a commit is chosen by its number, by 8 to 64 hexadecimal digits of its hash, or by a Date");
}

/** Rule C10. */
export async function selectCommit(
  log: Log,
  newest: Commit,
  at: CommitSelector,
  signal?: AbortSignal,
): Promise<Commit> {
  const matches = matcher(at);
  if (typeof at !== "number" || (at >= 1 && at <= newest.number)) {
    for await (const commit of history(log, newest, signal)) if (matches(commit)) return commit;
  }
  const wanted = at instanceof Date ? `made by ${at.toISOString()}` : at;
  throw new TuckboxError("ERR_COMMIT", `the archive has no commit ${wanted}; its commits are 1 to ${newest.number}`);
}

/** Rule C11. */
export function checkExpected(commit: Commit, expected: string): void {
  if (!/^[0-9a-f]{64}$/i.test(expected))
    throw new UsageError("an expected commit is given by all 64 digits of its hash");
  const hash = toHex(commit.frame.hash);
  if (hash === expected.toLowerCase()) return;
  throw new TuckboxError(
    "ERR_COMMIT",
    `commit ${commit.number} is ${hash}, not the expected ${expected}; the archive was rolled back, replaced or added to`,
  );
}

/** Rule C12. */
export async function checkSigned(commit: Commit, trusted: readonly Uint8Array[]): Promise<void> {
  for (const key of trusted) if (await commit.isSignedBy(key)) return;
  const state = commit.publicKeys.length === 0 ? "is not signed" : "has no valid signature by a trusted key";
  throw new TuckboxError("ERR_SIGNATURE", `commit ${commit.number} ${state}`);
}

/** The keys whose signature on `commit` is valid, in hexadecimal. */
export async function signersOf(commit: Commit): Promise<string[]> {
  const signers: string[] = [];
  for (const [hex, key] of new Map(commit.publicKeys.map((key) => [toHex(key), key]))) {
    if (await commit.isSignedBy(key)) signers.push(hex);
  }
  return signers;
}

export function describeCommit(commit: CommitRecord & { frame: Reference }): CommitInfo {
  const { number, timeNs, message, entriesWritten, entriesRemoved, contentLength, settings } = commit;
  const skippedBytes = commit.skipped?.length ?? 0;
  return {
    number,
    hash: toHex(commit.frame.hash),
    timeNs,
    message,
    metadata: structuredClone(commit.metadata),
    entries: commit.entries.count,
    entriesWritten,
    entriesRemoved,
    bytesAdded: endOf(commit.frame) - endOf(commit.previous) - skippedBytes,
    contentLength,
    skippedBytes,
    settings: {
      blockSize: settings.blockSize,
      codec: nameOf(codecIds, settings.codec),
      level: settings.level,
      pad: settings.padding === 1,
      parity: settings.parity / 1000,
    },
  };
}
