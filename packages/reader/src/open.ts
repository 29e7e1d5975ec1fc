import { resolveJobs } from "@tuckbox/block/internal";
import type { Credentials, PublicKey } from "@tuckbox/crypto";
import { parsePublicKey, type Unlocked, unlock, wipe } from "@tuckbox/crypto/internal";
import { UsageError } from "@tuckbox/format";
import { type Header, resolveLimits } from "@tuckbox/format/internal";
import type { SourceInput } from "@tuckbox/storage";
import { Archive, type LookupOptions } from "./archive.js";
import { FrameCache } from "./cache.js";
import { type CommitSelector, checkExpected, checkSigned, endOf, readNewestCommit, selectCommit } from "./commit.js";
import { type AccessOptions, loadHeader } from "./header.js";
import { Log, type Shared } from "./log.js";
import { Snapshot } from "./snapshot.js";
import { holdSource } from "./source.js";
import { type VolumeResolver, Volumes } from "./volumes.js";

export interface OpenOptions extends Credentials, AccessOptions, LookupOptions {
  /** The commit to open; by default the newest. */
  at?: CommitSelector;
  /** Refuse the archive unless the commit that is opened has this hash, all 64 digits. */
  expectCommit?: string;
  /** Refuse the archive unless one of these keys has signed the commit that is opened. */
  signer?: PublicKey | PublicKey[];
  /** Where a thin archive's parents are, if not beside it. They are unlocked with the same credentials. */
  volumes?: SourceInput[] | VolumeResolver;
  /** Bytes to keep of decoded blocks (default 32 MiB) and of index pages (default 16 MiB). */
  cache?: { blocks?: number; pages?: number };
  /**
   * How many bytes to read ahead; 0 for none. Through the block cache that is at most half of it, and by default 4 MiB,
   * or 16 MiB for a URL. A long local file that is read only once goes past the cache, by default up to 24 MiB ahead.
   */
  prefetch?: number;
  /** Threads for long reads, the caller's included. By default one a core, up to 8. */
  jobs?: number;
}

/** An unlocked archive file, before any commit has been read. */
export interface OpenLog {
  log: Log;
  volumes: Volumes;
  close(): Promise<void>;
}

function size(name: string, value: number | undefined): number | undefined {
  if (value !== undefined && !(value >= 0)) throw new UsageError(`${name} must be a number of bytes from 0 up`);
  return value;
}

/** `unlockWith` stands in for the caller's credentials, for those who hold the master key. */
export async function openLog(
  input: SourceInput,
  options: OpenOptions,
  unlockWith?: (header: Header) => Unlocked,
): Promise<OpenLog> {
  const { signal, request } = options;
  signal?.throwIfAborted();
  const closing = new AbortController();
  const shared: Shared = {
    limits: resolveLimits(options.limits),
    blocks: new FrameCache(size("cache.blocks", options.cache?.blocks) ?? 32 * 2 ** 20),
    pages: new FrameCache(size("cache.pages", options.cache?.pages) ?? 16 * 2 ** 20),
    jobs: options.jobs === undefined ? undefined : resolveJobs(options.jobs),
    prefetch: size("prefetch", options.prefetch),
    closed: closing.signal,
  };
  const { source, release } = await holdSource(input, { ...request, signal });
  try {
    const header = await loadHeader(source, shared.limits, signal);
    const unlocked = unlockWith?.(header) ?? (await unlock(header, options, shared.limits));
    const log = await Log.open(source, header, unlocked, shared);
    // Volumes are unlocked later, and the caller may wipe its keys as soon as this call returns.
    const keys = [options.key ?? []].flat().map((key) => new Uint8Array(key));
    const credentials = {
      key: keys.length > 0 ? keys : undefined,
      password: options.password,
      identity: options.identity,
    };
    const volumes = new Volumes(log, { credentials, volumes: options.volumes, request });
    const close = async (): Promise<void> => {
      closing.abort(new UsageError("the archive is closed"));
      shared.blocks.clear();
      shared.pages.clear();
      await Promise.all([volumes.close(), log.close()]);
      wipe(...keys);
      await release();
    };
    return { log, volumes, close };
  } catch (error) {
    await release();
    throw error;
  }
}

/** The keys that `signer` names. An empty list would trust nobody, which is never what was meant. */
export function trustedKeys(signer: OpenOptions["signer"]): Uint8Array[] | undefined {
  if (signer === undefined) return undefined;
  const keys = [signer].flat().map(parsePublicKey);
  if (keys.length === 0) throw new UsageError("signer is an empty list; name a key, or leave it out");
  return keys;
}

/** Takes over `opened`, and closes it if that fails. */
async function archiveOf({ log, volumes, close }: OpenLog, options: OpenOptions): Promise<Archive> {
  try {
    const trusted = trustedKeys(options.signer);
    const newest = await readNewestCommit(log, options.signal);
    const commit = options.at === undefined ? newest : await selectCommit(log, newest, options.at, options.signal);
    if (options.expectCommit !== undefined) checkExpected(commit, options.expectCommit);
    if (trusted) await checkSigned(commit, trusted);
    options.signal?.throwIfAborted();
    const snapshot = new Snapshot(log, commit, volumes);
    return new Archive({
      snapshot,
      tailLength: log.length - endOf(newest.frame),
      ignoreCase: options.ignoreCase ?? false,
      close,
    });
  } catch (error) {
    await close();
    throw error;
  }
}

/**
 * Opens an archive from a path, a URL (`https:`, `s3:`, `az:`), a Blob, bytes or a `Source`. It reads only the
 * header and the commit, takes no lock and writes nothing. A credential with an unencrypted archive is an error.
 */
export async function openArchive(input: SourceInput, options: OpenOptions = {}): Promise<Archive> {
  return archiveOf(await openLog(input, options), options);
}
