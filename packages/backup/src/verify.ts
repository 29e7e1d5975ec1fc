import { FormatError, type TaskOptions, TuckboxError } from "@tuckbox/format";
import { equalBytes, keyToPath, toHex, type VolumeRecord } from "@tuckbox/format/internal";
import { type Archive, checkFrames, verifyArchive } from "@tuckbox/reader";
import { checkChunk, inContentOrder, type Snapshot, snapshotOf } from "@tuckbox/reader/internal";
import type { BlobInfo } from "@tuckbox/storage";
import type { Blobs } from "./blobs.js";
import { Catalog, type Listed } from "./catalog.js";
import { ChunkList } from "./chunk-list.js";
import { type VolumeTotal, volumesOf } from "./cold.js";
import { about, hasCode, isLoss } from "./faults.js";
import { getIndex } from "./indexes.js";
import { blobsIn, idOf, named, sizeOf, stemOf } from "./layout.js";
import { defaultLeaseTimeout, surveyLeases } from "./lease.js";
import { Marks } from "./marks.js";
import { describeSnapshot, filterSnapshots, type SnapshotInfo, type SnapshotSelector } from "./snapshots.js";
import { chooseSnapshot, listUnlisted, lostRecord, readUnlisted, unlistedAmong } from "./unlisted.js";

/** With `at`, one snapshot is checked; otherwise all that `host` and `source` allow. */
export interface VerifyRepositoryOptions extends SnapshotSelector, TaskOptions {
  /** Check snapshots and indexes, and that each volume is there at its full size, but read no volume. */
  quick?: boolean;
}

export interface RepositoryReport {
  /** Nothing wrong was found. That says nothing of the content of `offline` volumes. */
  ok: boolean;
  snapshots: number;
  entries: number;
  /** Volumes that were read to the last byte. */
  read: VolumeTotal;
  /** Volumes that would have been read, were they online. None is ever rehydrated for this. */
  offline: VolumeTotal;
  /** Files that cannot be restored. */
  failed: { snapshot: number; path: string; error: TuckboxError }[];
  /** What is wrong with blobs. */
  problems: TuckboxError[];
  /**
   * Snapshots in the store that the log does not list: their backups are running or were broken off, or the log has lost
   * its newest records. It is also a problem if no listed snapshot has their offloaded files and no backup is running.
   */
  unlisted: SnapshotInfo[];
}

async function checkBytes(snapshot: Snapshot, signal: AbortSignal | undefined): Promise<void> {
  const { damaged, tailLength } = await checkFrames(snapshot.log.source, { signal });
  if (damaged.length + tailLength > 0) throw new TuckboxError("ERR_CHECKSUM", "some of its bytes are damaged");
}

/** Checks a volume's tables, its frames, and each chunk against its hash. Gives the chunk list. */
async function checkContent(volume: Archive, signal: AbortSignal | undefined): Promise<ChunkList> {
  const [problem] = (await verifyArchive(volume, { signal, quick: true })).problems;
  if (problem) throw problem;
  const snapshot = snapshotOf(volume);
  const chunks = await ChunkList.readFrom(volume);
  let covered = chunks.bytes.length;
  for (const chunk of chunks) {
    await checkChunk(snapshot, { volume: 0, ...chunk }, signal);
    covered += chunk.length;
  }
  if (covered !== snapshot.own.length) throw new FormatError("its chunk list does not cover its content");
  await checkBytes(snapshot, signal);
  return chunks;
}

class Verifier {
  readonly report: RepositoryReport;
  readonly #blobs: Blobs;
  readonly #options: VerifyRepositoryOptions;
  readonly #stored = new Map<string, BlobInfo>();
  /** Each volume that has been checked, and what is wrong with it. */
  readonly #checked = new Map<string, TuckboxError | undefined>();

  constructor(blobs: Blobs, options: VerifyRepositoryOptions, problems: TuckboxError[]) {
    this.#blobs = blobs;
    this.#options = options;
    const [read, offline] = [0, 1].map(() => ({ volumes: 0, bytes: 0 }));
    this.report = { ok: false, snapshots: 0, entries: 0, read, offline, failed: [], problems, unlisted: [] };
  }

  async #problemIn(name: string, check: () => Promise<unknown>): Promise<TuckboxError | undefined> {
    try {
      this.#options.signal?.throwIfAborted();
      await check();
      return undefined;
    } catch (error) {
      if (!isLoss(error)) throw error;
      const problem = about(name, error);
      this.report.problems.push(problem);
      return problem;
    }
  }

  /** Gives its chunk list, if it was read. */
  async #checkVolume(record: VolumeRecord): Promise<ChunkList | undefined> {
    const { quick, signal, onProgress } = this.#options;
    const info = this.#stored.get(idOf(record));
    const size = sizeOf(record, this.#blobs.encrypted);
    if (!info) throw new TuckboxError("ERR_VOLUME", "this volume is missing");
    if (info.size !== size)
      throw new TuckboxError("ERR_VOLUME", `this volume has ${info.size} bytes, and should have ${size}`);
    if (quick) return undefined;
    let total = this.report.read;
    let chunks: ChunkList | undefined;
    let problem: TuckboxError | undefined;
    try {
      // In one request: the verifier passes over it twice.
      const bytes = await this.#blobs.store.get(info.name, { signal });
      await using volume = await this.#blobs.openArchive(bytes, { signal, expectCommit: toHex(record.commit.hash) });
      try {
        chunks = await checkContent(volume, signal);
      } catch (error) {
        if (!isLoss(error)) throw error;
        problem = error;
      }
    } catch (error) {
      if (!hasCode(error, "ERR_OFFLINE")) throw error;
      total = this.report.offline;
    }
    total.volumes++;
    total.bytes += size;
    onProgress?.({ bytes: this.report.read.bytes, entries: this.report.entries });
    if (problem) throw problem;
    return chunks;
  }

  async #checkIndex(id: string, expected: ChunkList | undefined): Promise<void> {
    const { chunks } = await getIndex(this.#blobs, id, this.#options.signal);
    if (expected && !equalBytes(chunks.bytes, expected.bytes)) throw new FormatError("its chunks are not its volume's");
  }

  async #faultOf(record: VolumeRecord): Promise<TuckboxError | undefined> {
    const id = idOf(record);
    if (!this.#checked.has(id)) {
      let chunks: ChunkList | undefined;
      const fault = await this.#problemIn(named("data", id), async () => {
        chunks = await this.#checkVolume(record);
      });
      if (!fault) await this.#problemIn(named("index", id), () => this.#checkIndex(id, chunks));
      this.#checked.set(id, fault);
    }
    return this.#checked.get(id);
  }

  async #checkSnapshot(listed: Listed): Promise<void> {
    const { quick, signal } = this.#options;
    await using archive = await this.#blobs.openSnapshot(listed, { whole: true, signal });
    const snapshot = snapshotOf(archive);
    const faults = new Map<number, TuckboxError | undefined>();
    for await (const [number, record] of snapshot.volumeRecords()) faults.set(number, await this.#faultOf(record));
    for await (const run of inContentOrder(snapshot.pages())) {
      signal?.throwIfAborted();
      this.report.entries += run.length;
      for (const { key, record } of run) {
        const numbers = await volumesOf(snapshot, record);
        if (numbers.some((number) => !faults.has(number)))
          throw new TuckboxError("ERR_FORMAT", "an entry needs a volume that it does not list");
        const fault = numbers.map((number) => faults.get(number)).find(Boolean);
        if (!fault) continue;
        try {
          if (quick) throw fault;
          // Most files in a damaged volume are still whole.
          for await (const _ of snapshot.pieces(record, 0, record.size, signal));
        } catch (error) {
          if (!isLoss(error) && !hasCode(error, "ERR_OFFLINE")) throw error;
          this.report.failed.push({
            snapshot: listed.number,
            path: keyToPath(key),
            error: isLoss(error) ? error : fault,
          });
        }
      }
    }
    if (!quick) await checkBytes(snapshot, signal);
  }

  async #checkUnlisted(catalog: Catalog): Promise<void> {
    const { host, source, signal } = this.#options;
    const ids = await listUnlisted(this.#blobs, catalog, signal);
    if (ids.length === 0) return;
    // In this order: a backup that has no lease any more has published by now, if it ever does.
    const { running } = await surveyLeases(this.#blobs, Date.now() - defaultLeaseTimeout, signal);
    await catalog.refresh();
    const names = ids.map((id) => named("snapshots", id));
    const { found, damage } = await readUnlisted(this.#blobs, unlistedAmong(catalog, names), signal);
    const unlisted = filterSnapshots(found, { host, source });
    this.report.unlisted = unlisted.map(describeSnapshot);
    this.report.problems.push(...damage);
    if (running > 0 || unlisted.every(({ offloaded }) => offloaded === 0)) return;
    const safe = new Marks(this.#blobs, signal);
    const unlessLost = (error: unknown): false | Promise<never> => !isLoss(error) && Promise.reject(error);
    for (const listed of catalog.state.snapshots) await safe.add(listed).catch(unlessLost);
    for (const listed of unlisted) {
      if (await safe.lackAnyOf(listed).catch(unlessLost)) this.report.problems.push(lostRecord(listed));
    }
  }

  async run(catalog: Catalog, snapshots: readonly Listed[]): Promise<void> {
    for await (const blob of blobsIn(this.#blobs.store, "data", this.#options.signal))
      this.#stored.set(stemOf(blob.name), blob);
    for (const listed of snapshots) {
      await this.#problemIn(`snapshot ${listed.number || listed.hash}`, () => this.#checkSnapshot(listed));
      this.report.snapshots++;
    }
    if (this.#options.at === undefined) await this.#checkUnlisted(catalog);
    this.report.ok = this.report.problems.length + this.report.failed.length === 0;
  }
}

export async function verify(blobs: Blobs, options: VerifyRepositoryOptions): Promise<RepositoryReport> {
  const catalog = await Catalog.read(blobs, options.signal);
  const { snapshots } = catalog.state;
  const isNarrowed = (options.at ?? options.host ?? options.source) !== undefined;
  const last = isNarrowed ? await chooseSnapshot(blobs, catalog, options) : undefined;
  const chosen = last && options.at !== undefined ? [last] : filterSnapshots(snapshots, options);
  const verifier = new Verifier(blobs, options, [...catalog.damage]);
  await verifier.run(catalog, chosen);
  if (verifier.report.ok) return verifier.report;
  // What a prune has deleted meanwhile is no damage.
  await catalog.refresh();
  const left = new Set(catalog.state.snapshots.map(({ blob }) => blob));
  return chosen.every(({ blob, number }) => number === 0 || left.has(blob)) ? verifier.report : verify(blobs, options);
}
