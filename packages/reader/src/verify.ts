import { createSha256 } from "@tuckbox/crypto/internal";
import { ChecksumError, FormatError, type TaskOptions, TuckboxError } from "@tuckbox/format";
import {
  decodeChunkRecord,
  decodeVolumeRecord,
  type EntryRecord,
  equalBytes,
  hole,
  keyToNumber,
  keyToPath,
  toHex,
  valueAt,
} from "@tuckbox/format/internal";
import { type Archive, snapshotOf } from "./archive.js";
import { placeAt } from "./blocks.js";
import { ChunkChecker } from "./chunk-checker.js";
import { type Commit, endOf, history } from "./commit.js";
import { inContentOrder } from "./entries.js";
import { walkFrames } from "./frames.js";
import type { Snapshot, StoredEntry } from "./snapshot.js";
import { readPieces } from "./source.js";
import type { Link, Spot, Tree } from "./tree.js";
import { volumeRecord } from "./volumes.js";
import { breatheIfDue, Workload } from "./workload.js";

export interface VerifyOptions extends TaskOptions {
  /** Check the commits and the index, and that the volumes are there, but read no content. */
  quick?: boolean;
  /** Called for each entry of the open commit, with the error if it failed. */
  onEntry?: (path: string, error?: TuckboxError) => void;
}

export interface VerifyReport {
  ok: boolean;
  /** How many entries of the open commit were checked, and how many bytes of theirs. */
  entries: number;
  bytes: number;
  commits: number;
  /** Entries of the open commit that cannot be read. */
  failed: { path: string; error: TuckboxError }[];
  /** What else is wrong: the index, older commits, frames that nothing refers to, a tail. */
  problems: TuckboxError[];
}

/** The source failed, which says nothing about the archive; or the caller's limit on the whole job is reached. */
export function stopsTheJob(error: unknown): boolean {
  if (!(error instanceof TuckboxError)) return true;
  return (
    ["ERR_IO", "ERR_CHANGED", "ERR_MISSING", "ERR_USAGE"].includes(error.code) ||
    ("limit" in error && error.limit === "totalSize")
  );
}

/** The verifier of FORMAT.md §12. */
class Verifier {
  readonly report: VerifyReport = { ok: false, entries: 0, bytes: 0, commits: 0, failed: [], problems: [] };
  readonly #newest: Snapshot;
  readonly #options: VerifyOptions;
  /** Subtrees and blocks that have been checked. Commits share most of theirs. */
  readonly #seen = new Set<string>();
  readonly #seenLeaves = new Set<string>();
  readonly #told = new Set<string>();
  /** Of the extent tables of all commits, each counted once. */
  readonly #history = new Workload();
  #totalBytes = 0;

  constructor(snapshot: Snapshot, options: VerifyOptions) {
    this.#newest = snapshot;
    this.#options = options;
  }

  /** Runs a check, and gives what is wrong with the archive instead of throwing it. */
  async #fault(check: () => Promise<unknown>): Promise<TuckboxError | undefined> {
    try {
      const pause = breatheIfDue();
      if (pause) await pause;
      this.#options.signal?.throwIfAborted();
      await check();
      return undefined;
    } catch (error) {
      if (stopsTheJob(error)) throw error;
      return error as TuckboxError;
    }
  }

  async #note(where: string, check: () => Promise<unknown>): Promise<void> {
    const error = await this.#fault(check);
    if (error) this.#problem(where, error);
  }

  #problem(where: string, error: TuckboxError): void {
    const identity = error instanceof ChecksumError ? error.expected : error.message;
    if (this.#told.has(identity)) return;
    this.#told.add(identity);
    this.report.problems.push(new TuckboxError(error.code, `${where}: ${error.message}`, { cause: error }));
  }

  /** Yields the leaves of a tree that have not been seen, and goes on past pages that fail. */
  async *#leaves(tree: Tree, commit: Commit, again = false, link: Link | undefined = tree.top): AsyncGenerator<Spot> {
    if (!link) return;
    const { page, count, firstKey, bound, level } = link;
    const place = `${tree.table} ${page.offset} ${page.length} ${toHex(page.hash)}`;
    // The block table has its end checked in its last leaf, so that path is taken again for another end.
    const end = bound ?? (tree.table === "blocks" ? commit.contentLength : undefined);
    const identity = JSON.stringify([place, count, firstKey, end, level]);
    if (!again && this.#seen.has(identity) && endOf(page) <= commit.frame.offset) return;
    if (!again) this.#seen.add(identity);
    const where = `commit ${commit.number}, ${count} records of the ${tree.table} table`;
    let spot: Spot | undefined;
    await this.#note(
      tree.table === "entries" && firstKey ? `${where} from "${keyToPath(firstKey)}" on` : where,
      async () => {
        spot = { node: await tree.node(link), link, index: 0 };
      },
    );
    if (!spot) return;
    // Many branches can lead to one leaf. Each way to it is checked, but its records only once.
    if (spot.node.level === 0 && (again || !this.#seenLeaves.has(place))) {
      if (!again) this.#seenLeaves.add(place);
      yield spot;
    }
    for (let i = 0; i < spot.node.children.length; i++)
      yield* this.#leaves(tree, commit, again, tree.child(link, spot.node, i));
  }

  async #eachRecord(tree: Tree, commit: Commit, check: (spot: Spot) => unknown): Promise<void> {
    for await (const leaf of this.#leaves(tree, commit)) {
      for (let index = 0; index < leaf.node.keys.length; index++) {
        await this.#note(`commit ${commit.number}, ${tree.table} table`, async () => check({ ...leaf, index }));
      }
    }
  }

  async #checkExtents(snapshot: Snapshot, record: EntryRecord): Promise<void> {
    for (const { volume, offset, length } of await snapshot.allExtents(record)) {
      if (volume === hole) continue;
      if (volume === 0 || snapshot === this.#newest) (await snapshot.content(volume)).checkRange(offset, length);
      else await volumeRecord(snapshot.volumeTable, volume);
    }
  }

  /** A file keeps its extent table from commit to commit, however often its page is written again. */
  async #checkExtentsOnce(snapshot: Snapshot, record: EntryRecord): Promise<void> {
    const { page, count } = record.extentTable ?? {};
    if (page && endOf(page) <= snapshot.commit.frame.offset) {
      const identity = `extents ${page.offset} ${page.length} ${toHex(page.hash)} ${count} ${record.size}`;
      if (this.#seen.has(identity)) return;
      this.#seen.add(identity);
      await this.#history.addExtents(snapshot, record);
    }
    await this.#checkExtents(snapshot, record);
  }

  async *#decodedPages(again: boolean): AsyncGenerator<StoredEntry[]> {
    const snapshot = this.#newest;
    for await (const leaf of this.#leaves(snapshot.entries, snapshot.commit, true)) {
      const page: StoredEntry[] = [];
      for (let index = 0; index < leaf.node.keys.length; index++) {
        try {
          page.push(snapshot.entryAt({ ...leaf, index }));
        } catch (error) {
          if (stopsTheJob(error)) throw error;
          if (again) this.#tell(leaf.node.keys[index], error as TuckboxError);
        }
      }
      yield page;
    }
  }

  #tell(key: string, error: TuckboxError | undefined): void {
    this.report.entries++;
    if (error) {
      this.report.failed.push({ path: keyToPath(key), error });
      if (error instanceof ChecksumError) this.#told.add(error.expected);
    }
    this.#options.onEntry?.(keyToPath(key), error);
    this.#progress();
  }

  #progress(): void {
    const { bytes, entries } = this.report;
    this.#options.onProgress?.({
      bytes,
      totalBytes: this.#totalBytes,
      entries,
      totalEntries: this.#newest.entries.count,
    });
  }

  async #checkEntries(): Promise<void> {
    const snapshot = this.#newest;
    const { quick, signal } = this.#options;
    const workload = new Workload();
    for await (const page of this.#decodedPages(false)) {
      for (const { record } of page) {
        if (!quick) workload.addSize(snapshot, record);
        if (record.extentTable) await workload.addExtents(snapshot, record);
      }
    }
    this.#totalBytes = workload.bytes;
    for await (const run of inContentOrder(this.#decodedPages(true))) {
      for (const { key, record } of run) {
        const error = await this.#fault(async () => {
          if (quick) return this.#checkExtents(snapshot, record);
          for await (const [piece] of snapshot.pieces(record, 0, record.size, signal, true)) {
            this.report.bytes += piece.length;
            this.#progress();
          }
        });
        this.#tell(key, error);
      }
    }
  }

  /** Rules V2 to V4. */
  async #checkLog({ number, previous, skipped, frame }: Commit): Promise<void> {
    const { source, header } = this.#newest.log;
    const { signal } = this.#options;
    const start = header.bytes.length + endOf(previous);
    const end = header.bytes.length + endOf(frame);
    const first = start + (skipped?.length ?? 0);
    const damaged = (offset: number, length: number): void =>
      this.#problem(
        `commit ${number}`,
        new TuckboxError("ERR_CHECKSUM", `${length} bytes at offset ${offset} are damaged`),
      );
    if (first > end - frame.length) return damaged(start, end - frame.length - start);
    if (skipped) {
      const hash = createSha256();
      for await (const piece of readPieces(source, start, first, signal)) hash.update(piece);
      if (!equalBytes(hash.digest(), skipped.hash)) damaged(start, skipped.length);
    }
    for (const [from, to] of [
      [first, end - frame.length],
      [end - frame.length, end],
    ]) {
      for await (const { offset, length, kind } of walkFrames(source, from, to, signal)) {
        if (kind === undefined) damaged(offset, length);
      }
    }
  }

  /** Rule V5 for the blocks, and V6 and V7: they share one pass over the content stream. */
  async #checkContent(snapshot: Snapshot): Promise<void> {
    const { commit, own } = snapshot;
    const { quick } = this.#options;
    const hashing = !quick && snapshot === this.#newest;
    const chunks = hashing ? new ChunkChecker(snapshot) : undefined;
    await this.#eachRecord(snapshot.chunks, commit, ({ node, index }) => {
      const { length } = decodeChunkRecord(valueAt(node, index, "chunk"));
      if (keyToNumber(node.keys[index]) === 0 && keyToNumber(node.keys[index], 8) + length > own.length) {
        throw new FormatError("malformed chunk: it ends past the content stream");
      }
    });
    await this.#eachRecord(own.table, commit, async (spot) => {
      const place = placeAt(spot);
      own.checkPlace(place);
      const identity = `${place.position} ${place.length} ${place.frame.offset} ${place.frame.length} ${toHex(place.hash)}`;
      if (quick || this.#seen.has(identity)) return;
      if (this.#newest.commit.number > 1) this.#seen.add(identity);
      await own.blockAt(place.position, own.length);
      await chunks?.checkUpTo(place.position + place.length);
    });
  }

  async run(tailLength: number): Promise<void> {
    await this.#checkEntries();
    await this.#note("history", async () => {
      for await (const commit of history(this.#newest.log, this.#newest.commit, this.#options.signal)) {
        this.report.commits++;
        const snapshot = commit === this.#newest.commit ? this.#newest : this.#newest.at(commit);
        await this.#eachRecord(snapshot.volumeTable, commit, ({ node, index }) =>
          decodeVolumeRecord(valueAt(node, index, "volume")),
        );
        await this.#eachRecord(snapshot.entries, commit, (spot) =>
          this.#checkExtentsOnce(snapshot, snapshot.entryAt(spot).record),
        );
        await this.#checkContent(snapshot);
        if (!this.#options.quick) await this.#checkLog(commit);
      }
    });
    if (tailLength > 0) {
      const message = `${tailLength} bytes follow the last whole commit: a write was broken off, or the file was cut short`;
      this.report.problems.push(new TuckboxError("ERR_TRUNCATED", message));
    }
    this.report.ok = this.report.failed.length + this.report.problems.length === 0;
  }
}

/**
 * Checks every byte of the archive up to the open commit: each entry, every older commit, and the frames that
 * nothing refers to. Damage is reported, not thrown; the call rejects only if the source fails.
 */
export async function verifyArchive(archive: Archive, options: VerifyOptions = {}): Promise<VerifyReport> {
  const verifier = new Verifier(snapshotOf(archive), options);
  await verifier.run(archive.tailLength);
  return verifier.report;
}
