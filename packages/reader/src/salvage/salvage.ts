import { type TaskOptions, TuckboxError } from "@tuckbox/format";
import { keyToNumber, numberToKey } from "@tuckbox/format/internal";
import type { SourceInput } from "@tuckbox/storage";
import { Archive } from "../archive.js";
import { type Commit, checkExpected, checkSigned, endOf, matcher } from "../commit.js";
import { type OpenLog, type OpenOptions, openLog, trustedKeys } from "../open.js";
import { beyond, type Gathering, gather } from "./gather.js";
import { type Loss, lostCommit, lostRanges, sift } from "./losses.js";
import { RebuiltSnapshot } from "./rebuilt.js";
import { type GatheredTables, Trial } from "./trial.js";
import { Remains, type Version } from "./versions.js";

export interface SalvageOptions extends OpenOptions, TaskOptions {}

export interface Salvage {
  /**
   * The entries that were recovered, each of which has been read once without fault. Its `commit` is the newest that
   * is left, or number 0 if none is. Close it when you are done. It cannot be the `base` of a thin archive.
   */
  archive: Archive;
  /** Empty only if `archive` has exactly the entries of the commit, and no newer one shows. */
  lost: Loss[];
}

const unsigned = { publicKeys: [], isSignedBy: async (): Promise<boolean> => false };

function noCommit(): Commit {
  const none = { count: 0 };
  return {
    ...{ number: 0, timeNs: 0n, contentLength: 0, entries: none, blocks: none, chunks: none, volumes: none },
    ...{ blockCount: 0, entriesWritten: 0, entriesRemoved: 0, message: "", metadata: {}, extensions: {} },
    settings: { blockSize: 0, codec: 0, level: 0, padding: 0, parity: 0 },
    frame: { offset: 0, length: 0, hash: new Uint8Array(32) },
    ...unsigned,
  };
}

/** Rules C10 to C12, among the commits that are left. */
async function chooseCommit(
  remains: Remains,
  newest: Commit | undefined,
  { at, signer, expectCommit }: SalvageOptions,
): Promise<Commit | undefined> {
  const trusted = trustedKeys(signer);
  let commit = at === undefined ? newest : undefined;
  if (at !== undefined) {
    const matches = matcher(at);
    for await (const version of remains.versions(newest)) {
      commit = version.commit && matches(version.commit) ? version.commit : undefined;
      if (commit) break;
    }
  }
  if (!commit) {
    if (at !== undefined || expectCommit !== undefined) {
      throw new TuckboxError("ERR_COMMIT", "the commit that was asked for is damaged, or is not in the archive");
    }
    if (trusted) throw new TuckboxError("ERR_SIGNATURE", "the archive has no commit left, so nothing in it is signed");
    return undefined;
  }
  if (expectCommit !== undefined) checkExpected(commit, expectCommit);
  if (trusted) await checkSigned(commit, trusted);
  return commit;
}

/** What follows the last commit, if it has any entries to offer. */
async function tailVersion(remains: Remains, start: number): Promise<Version | undefined> {
  const end = remains.log.length;
  if (start === end) return undefined;
  for (const { holds } of await remains.framesIn(start, end)) {
    if (holds === "entries") return { start, end, chained: false };
  }
  return undefined;
}

async function salvage({ log, volumes, close }: OpenLog, options: SalvageOptions): Promise<Salvage> {
  const remains = new Remains(log, options);
  const newest = await remains.newest();
  const commit = await chooseCommit(remains, newest, options);
  const onlyChained = options.signer !== undefined || options.expectCommit !== undefined;
  const tailLength = log.length - endOf(newest?.frame);
  const tail = onlyChained || options.at !== undefined ? undefined : await tailVersion(remains, endOf(newest?.frame));
  async function* versions(): AsyncGenerator<Version> {
    if (tail) yield tail;
    yield* remains.versions(commit);
  }

  const base = commit ?? noCommit();
  const entries = await gather(remains, "entries", versions(), onlyChained);
  const content = (from: number, to: string, among: AsyncIterable<Version>): Promise<Gathering> =>
    gather(remains, "blocks", among, false, { from: numberToKey(from), to });
  // Blocks that follow the commit cannot overrule it, as the content stream only grows.
  const committed = await content(0, numberToKey(base.contentLength), remains.versions(commit));
  const added = await content(base.contentLength, beyond, only(tail));
  const blocks = committed.pieces.concat(added.pieces);
  const tables: GatheredTables = {
    entries: entries.pieces,
    blocks,
    volumes: (await gather(remains, "volumes", versions(), false)).pieces,
    chunks: (await gather(remains, "chunks", remains.versions(commit), true)).pieces,
    extents: new Map(),
  };
  const contentLength = Math.max(base.contentLength, keyToNumber(blocks.at(-1)?.to ?? numberToKey(0)));
  const everything = new RebuiltSnapshot(log, { ...base, contentLength }, volumes, tables);
  const { kept, lost } = await sift(entries.pieces, await new Trial(remains, everything, tables, onlyChained).run());

  const isSigned = !lost.some((loss) => "first" in loss && loss.commit === undefined);
  const made = { ...base, contentLength, ...(isSigned ? {} : unsigned) };
  const snapshot = new RebuiltSnapshot(log, made, volumes, { ...tables, entries: kept });
  const ranges = await lostRanges(entries, remains, commit);
  const lacksCommit = !newest || (tailLength > 0 && options.at === undefined);
  return {
    archive: new Archive({ snapshot, tailLength, ignoreCase: options.ignoreCase ?? false, close }),
    lost: [...(lacksCommit ? [lostCommit(tailLength, newest)] : []), ...ranges, ...lost],
  };
}

async function* only(version: Version | undefined): AsyncGenerator<Version> {
  if (version) yield version;
}

/**
 * Recovers what can still be authenticated of a damaged archive, past damaged pages and commits and a cut-off end,
 * and tells what is lost or in doubt. It reads all of the archive and changes nothing. The header must be whole.
 *
 * Where the newest version's index is gone, entries of older ones stand in. Entries that follow the last commit are
 * taken too, unless `at` names a commit. With `signer` or `expectCommit`, only what that commit's hashes cover is.
 */
export async function salvageArchive(input: SourceInput, options: SalvageOptions = {}): Promise<Salvage> {
  const opened = await openLog(input, options);
  try {
    return await salvage(opened, options);
  } catch (error) {
    await opened.close();
    throw error;
  }
}
