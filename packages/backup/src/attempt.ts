// One try at a backup, from reading the log to publishing a snapshot (REPOSITORY.md §6).
import { pathToBytes, StorageError, TuckboxError } from "@tuckbox/format";
import { type Key, pathToKey, type VolumeRecord } from "@tuckbox/format/internal";
import { compileFilter, Issues, packPaths } from "@tuckbox/fs/internal";
import type { Archive } from "@tuckbox/reader";
import { snapshotOf } from "@tuckbox/reader/internal";
import { MemorySink } from "@tuckbox/storage";
import type { StorageOptions } from "@tuckbox/writer";
import type { Session } from "@tuckbox/writer/internal";
import type { BackupOptions } from "./backup.js";
import { archiveIdIn, type Blobs } from "./blobs.js";
import { Catalog, type Listed } from "./catalog.js";
import { hasCode, isLoss } from "./faults.js";
import { ContentFinder } from "./finder.js";
import { Inventory } from "./inventory.js";
import { Journal } from "./journal.js";
import { idOf, named, sizeOf, volumeSizes } from "./layout.js";
import { Lease } from "./lease.js";
import { findMountPoints } from "./mount-points.js";
import { Borrower, Numbering } from "./numbering.js";
import { pointerSuffix } from "./pointer.js";
import { Recorder } from "./recorder.js";
import { filterSnapshots } from "./snapshots.js";
import type { State } from "./state.js";
import { Unmounted } from "./unmounted.js";
import { Uploader } from "./uploader.js";

/** What stays the same from one attempt to the next. */
export interface Plan {
  blobs: Blobs;
  options: BackupOptions;
  host: string;
  source: string;
  time: Date;
  volumeSize: number;
  omits(disk: Key): boolean;
  willRemove(key: Key): boolean;
  /** Counted over all attempts. */
  uploaded: { volumes: number; bytes: number };
  /** Snapshots that could not be read, and are not built on again. */
  unreadable: Set<string>;
}

export interface Achieved {
  snapshot: Listed;
  published: boolean;
  changed: number;
  unchanged: number;
  removed: number;
  unmounted: string[];
  issues: Issues;
}

/** Something that the attempt relied on is gone. The next one will not rely on it. */
export class Overtaken extends StorageError {
  constructor(what: string, cause?: unknown) {
    super("ERR_CHANGED", `${what} was lost while the backup was running; run it again`, { cause });
  }
}

class Attempt implements AsyncDisposable {
  readonly #plan: Plan;
  readonly #catalog: Catalog;
  readonly #inventory: Inventory;
  readonly #numbering = new Numbering();
  readonly #journal: Journal;
  readonly #lease: Lease;
  readonly #uploader: Uploader;
  readonly #storage: StorageOptions;
  readonly #failure = new AbortController();
  readonly #signal: AbortSignal;
  readonly #sink = new MemorySink();
  #leasing: Promise<void> | undefined;
  #session: Session | undefined;
  #previous: Archive | undefined;

  constructor(plan: Plan, state: State, catalog: Catalog, inventory: Inventory) {
    const { blobs, options, host, source, volumeSize, uploaded } = plan;
    const { codec, level, compress, preset, blockSize, pad, parity, jobs } = options;
    this.#plan = plan;
    this.#catalog = catalog;
    this.#inventory = inventory;
    this.#storage = { codec, level, compress, preset, blockSize, pad, parity, jobs };
    this.#signal = AbortSignal.any([this.#failure.signal, ...(options.signal ? [options.signal] : [])]);
    this.#journal = new Journal(state, JSON.stringify([host, source]), this.#numbering, inventory);
    this.#lease = new Lease(blobs, catalog.head);
    this.#uploader = new Uploader({
      ...{ blobs, inventory, volumeSize },
      numbering: this.#numbering,
      storage: this.#storage,
      tier: options.tier,
      signal: this.#signal,
      beforeVolume: () => this.#announce(),
      onStored: (bytes) => {
        uploaded.volumes++;
        uploaded.bytes += bytes;
        this.#journal.flush();
      },
      onFailure: (error) => this.#failure.abort(error),
    });
  }

  /** Takes the lease and then reads the log: either a prune sees the lease, or this sees what it has condemned. */
  #announce(): Promise<void> {
    this.#leasing ??= this.#lease.take(this.#signal).then(() => this.#catalog.refresh());
    return this.#leasing;
  }

  async #record(session: Session, last: Listed | undefined, issues: Issues): Promise<Recorder> {
    const { blobs, options, source, omits, willRemove } = this.#plan;
    const { exclude, rehash, noCompress, allowEmpty, onProgress } = options;
    const [signal, numbering] = [this.#signal, this.#numbering];
    const accepts = (record: VolumeRecord): boolean => this.#inventory.has(record);
    this.#previous = last && (await blobs.openSnapshot(last, { whole: true, signal }));
    const previous = this.#previous && (await Borrower.open(snapshotOf(this.#previous), numbering, accepts));
    const filter = await compileFilter({ exclude });
    const shared = { issues, filter, entries: session.draft.entries, isMountPoint: findMountPoints() };
    const recorder = new Recorder({
      ...{ ...shared, previous, omits, willRemove, rehash },
      config: blobs.config,
      unmounted: previous && !allowEmpty ? new Unmounted({ ...shared, previous, root: pathToKey(source) }) : undefined,
      journal: this.#journal,
      finder: new ContentFinder({ blobs, catalog: this.#catalog, likeliest: last, numbering, accepts, signal }),
      onChange: () => this.#announce(),
    });
    session.store = (chunk, packing) => this.#uploader.store(chunk, packing);
    await packPaths(
      session,
      ["."],
      {
        ...{ rehash, noCompress, signal, onProgress },
        // A pointer is judged by its file's name, so the recorder filters whatever is named like one.
        exclude: exclude?.length ? [...exclude, `!*${pointerSuffix}`] : undefined,
        directory: source,
        onIssue: ({ path, kind, message, error }) => issues.add(path, kind, message, error),
      },
      recorder,
    );
    return recorder;
  }

  /** `work` reads the previous snapshot. If that is damaged or has been pruned, the next attempt does without it. */
  #unlessLost<T>(previous: Listed | undefined, work: Promise<T>): Promise<T> {
    return work.catch((error) => {
      if (!previous || !isLoss(error) || hasCode(error, "ERR_LIMIT", "ERR_CONFLICT")) throw error;
      this.#plan.unreadable.add(previous.blob);
      throw new Overtaken(`snapshot ${previous.number}`, error);
    });
  }

  async run(): Promise<Achieved> {
    const { blobs, options, host, source, time, unreadable } = this.#plan;
    const metadata = { "tuckbox.host": pathToBytes(host), "tuckbox.source": pathToBytes(source) };
    const { message = "" } = options;
    const session = await blobs.startArchive(this.#sink, {
      ...this.#storage,
      metadata,
      message,
      time,
      signal: this.#signal,
    });
    this.#session = session;
    const series = filterSnapshots(this.#catalog.state.snapshots, { host, source });
    const last = unreadable.size > 1 ? undefined : series.findLast(({ blob }) => !unreadable.has(blob));
    const issues = new Issues(options);
    const recorder = await this.#unlessLost(last, this.#record(session, last, issues));
    await this.#uploader.finish();

    // As the newest of its series, an empty snapshot would let a prune drop all those that have the files.
    if (recorder.counts.files === 0 && series.at(-1)?.bytes && !options.allowEmpty) {
      const problem = `found no files in ${source}, though its last snapshot has some`;
      throw new TuckboxError("ERR_NOT_FOUND", `${problem}; check that it is mounted and readable`);
    }
    const unmounted = await this.#unlessLost(last, recorder.keepUnmounted());
    const { entries, bytes, offloaded, changed, unchanged } = recorder.counts;
    const outcome = { changed, unchanged, removed: recorder.removed, unmounted, issues };
    const volumes = [...recorder.used].map((number) => {
      const record = this.#numbering.recordAt(number) as VolumeRecord;
      session.draft.volumes.set(number, record);
      return record;
    });
    if (last && last === series.at(-1) && changed + recorder.removed + this.#plan.uploaded.volumes === 0) {
      this.#journal.flush();
      if (options.removeLocal) await this.#confirm(last, volumes);
      return { ...outcome, snapshot: last, published: false };
    }
    await this.#announce();
    await this.#unlessLost(last, recorder.complete());
    const { commit } = await session.finish();
    await this.#catalog.begin();
    const archive = this.#sink.bytes();
    const blob = archiveIdIn(archive);
    await blobs.store.put(named("snapshots", blob), archive, { signal: this.#signal });
    this.#plan.uploaded.bytes += archive.length;
    this.#journal.clear();
    const listed = { blob, hash: commit.hash, time: time.getTime(), host, source, message, entries, bytes, offloaded };
    return { ...outcome, snapshot: await this.#publish(listed, volumes), published: true };
  }

  async #checkPresent(volumes: readonly VolumeRecord[]): Promise<void> {
    const { blobs } = this.#plan;
    const sizes = await volumeSizes(blobs.store, this.#signal);
    const lost = volumes.find((record) => sizes.get(idOf(record)) !== sizeOf(record, blobs.encrypted));
    if (lost) throw new Overtaken(named("data", idOf(lost)));
  }

  /** Files are about to be removed on the word of a snapshot that an earlier run published. */
  async #confirm(snapshot: Listed, volumes: readonly VolumeRecord[]): Promise<void> {
    await this.#checkPresent(volumes);
    await this.#catalog.refresh();
    if (!this.#catalog.state.snapshots.some(({ blob }) => blob === snapshot.blob))
      throw new Overtaken(`snapshot ${snapshot.number}`);
  }

  async #publish(snapshot: Omit<Listed, "number">, volumes: readonly VolumeRecord[]): Promise<Listed> {
    const uses = [named("snapshots", snapshot.blob), ...volumes.map((record) => named("data", idOf(record)))];
    await this.#checkPresent(volumes);
    for (;;) {
      const retired = uses.find((name) => this.#catalog.everRetired.has(name));
      if (retired) throw new Overtaken(retired);
      const published = await this.#catalog.tryPublish(snapshot, uses);
      if (published) return published;
    }
  }

  /** Volumes that are on their way may finish, since the next run can use them. */
  async [Symbol.asyncDispose](): Promise<void> {
    await this.#session?.discard();
    await this.#uploader.close();
    await this.#previous?.close();
    await this.#leasing?.catch(() => undefined);
    await this.#lease.release();
  }
}

export async function attemptBackup(plan: Plan, state: State): Promise<Achieved> {
  const { blobs, options } = plan;
  const catalog = await Catalog.read(blobs, options.signal);
  await using attempt = new Attempt(plan, state, catalog, await Inventory.take(blobs, catalog, state, options.signal));
  return await attempt.run();
}
