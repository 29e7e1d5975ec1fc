// Dropping snapshots, and deleting what nothing uses (REPOSITORY.md §7).
import { TuckboxError, UsageError } from "@tuckbox/format";
import { snapshotOf } from "@tuckbox/reader/internal";
import type { Blobs } from "./blobs.js";
import { Catalog, type Checkpoint, type Listed } from "./catalog.js";
import { dropOldConfigs } from "./config.js";
import { isLoss } from "./faults.js";
import { blobsIn, idOf, named, numbered, stemOf } from "./layout.js";
import { defaultLeaseTimeout, type LeaseSurvey, surveyLeases } from "./lease.js";
import { Marks } from "./marks.js";
import { inParallel } from "./parallel.js";
import { applyRetention, checkRetention, type KeepReason, type Retention } from "./retention.js";
import { describeSnapshot, type SnapshotInfo } from "./snapshots.js";
import { readUnlisted, unlistedAmong } from "./unlisted.js";

export interface PruneOptions extends Retention {
  /** Change nothing, and report what would happen. */
  dryRun?: boolean;
  /** Also drop snapshots that have the only copy of a file that was replaced by a pointer. Such files are lost for good. */
  forgetOffloaded?: boolean;
  /** Milliseconds of silence after which a backup counts as dead. Default: six hours. No value puts a snapshot at risk. */
  leaseTimeout?: number;
  signal?: AbortSignal;
}

export interface PruneResult {
  kept: (SnapshotInfo & { reasons: KeepReason[] })[];
  dropped: SnapshotInfo[];
  /** Snapshots that the log does not list, and that were kept because no other has their offloaded files. */
  unlisted: SnapshotInfo[];
  /** Data volumes, and the bytes of all blobs. */
  deleted: { volumes: number; bytes: number };
  /** What nothing uses but a running backup might. A later prune deletes it. */
  deferred: { volumes: number; bytes: number };
  runningBackups: number;
}

/** The state after the snapshots are dropped, and the store as it was listed for that. */
interface Verdict {
  reasons: Map<Listed, KeepReason[]>;
  unlisted: Listed[];
  next: Checkpoint;
  sizes: Map<string, number>;
}

function indexOf(name: string): string[] {
  return name.startsWith("data/") ? [named("index", stemOf(name))] : [];
}

function totalOf(names: readonly string[], sizes: Map<string, number>): PruneResult["deleted"] {
  return {
    volumes: names.filter((name) => name.startsWith("data/") && sizes.has(name)).length,
    bytes: names.flatMap((name) => [name, ...indexOf(name)]).reduce((sum, name) => sum + (sizes.get(name) ?? 0), 0),
  };
}

class Pruner {
  readonly #blobs: Blobs;
  readonly #catalog: Catalog;
  readonly #options: PruneOptions;

  constructor(blobs: Blobs, catalog: Catalog, options: PruneOptions) {
    this.#blobs = blobs;
    this.#catalog = catalog;
    this.#options = options;
  }

  /** `work` reads a snapshot that the prune cannot do without. */
  async #needing<T>(listed: Listed, work: Promise<T>): Promise<T> {
    try {
      return await work;
    } catch (error) {
      if (!isLoss(error)) throw error;
      const reason = `there is no telling what snapshot ${listed.number || listed.hash} needs, since it cannot be read (${error.message})`;
      throw new TuckboxError(
        error.code,
        `nothing was pruned: ${reason}; back up again, then prune with rules that drop it${listed.offloaded > 0 ? " and forget its offloaded files" : ""}`,
        { cause: error },
      );
    }
  }

  /** Of the snapshots in the store that the log does not know, those with marked entries. */
  async #unlistedHolders(names: readonly string[]): Promise<Listed[]> {
    const ids = unlistedAmong(this.#catalog, names);
    const { found, damage } = await readUnlisted(this.#blobs, ids, this.#options.signal);
    if (damage.length === 0) return found.filter(({ offloaded }) => offloaded > 0);
    const [error] = damage;
    const reason = `a snapshot that the log does not list may have offloaded files, and cannot be read (${error.message})`;
    throw new TuckboxError(error.code, `nothing was pruned: ${reason}; move it out of the repository to give it up`, {
      cause: error,
    });
  }

  /** Keeps each snapshot that has an offloaded file which no snapshot kept so far has as one. Gives the unlisted ones. */
  async #keepOffloaded(reasons: Map<Listed, KeepReason[]>, names: readonly string[]): Promise<Listed[]> {
    const holders = [...reasons].filter(([{ offloaded }]) => offloaded > 0).reverse();
    const doomed = holders.filter(([, why]) => why.length === 0);
    const unlisted = await this.#unlistedHolders(names);
    if (doomed.length + unlisted.length === 0) return [];
    const safe = new Marks(this.#blobs, this.#options.signal);
    for (const [listed, why] of [...holders.filter(([, why]) => why.length > 0), ...doomed]) {
      if ((await this.#needing(listed, safe.add(listed))) && why.length === 0) why.push("pointer");
    }
    // An unlisted snapshot may have lost volumes, so it makes no other one needless.
    const isNeeded = await inParallel(unlisted, (listed) => this.#needing(listed, safe.lackAnyOf(listed)));
    return unlisted.filter((_, index) => isNeeded[index]);
  }

  async #noteUses(listed: Listed, used: Set<string>): Promise<void> {
    await using archive = await this.#blobs.openSnapshot(listed, { signal: this.#options.signal });
    used.add(named("snapshots", listed.blob));
    for await (const [, record] of snapshotOf(archive).volumeRecords()) used.add(named("data", idOf(record)));
  }

  async #judge(): Promise<Verdict> {
    const { head, state } = this.#catalog;
    const sizes = new Map<string, number>();
    for (const folder of ["index", "data", "snapshots"] as const) {
      for await (const { name, size } of blobsIn(this.#blobs.store, folder, this.#options.signal))
        sizes.set(name, size);
    }
    const reasons = applyRetention(state.snapshots, this.#options);
    const stored = [...sizes.keys()].filter((name) => name.startsWith("snapshots/"));
    const unlisted = this.#options.forgetOffloaded ? [] : await this.#keepOffloaded(reasons, stored);
    const snapshots = state.snapshots.filter((snapshot) => reasons.get(snapshot)?.length);
    const used = new Set<string>();
    await inParallel([...snapshots, ...unlisted], (listed) => this.#needing(listed, this.#noteUses(listed, used)));
    const retired = new Set(state.retired.filter((name) => [name, ...indexOf(name)].some((blob) => sizes.has(blob))));
    const condemned: Checkpoint["condemned"] = {};
    for (const name of sizes.keys()) {
      if (!name.startsWith("index/") && !used.has(name) && !retired.has(name))
        condemned[name] = state.condemned[name] ?? head + 1;
    }
    return { reasons, unlisted, sizes, next: { count: state.count, snapshots, condemned, retired: [...retired] } };
  }

  /** Drops snapshots and condemns what nothing uses, in one record. Gives the time by the store's clock if it wrote one. */
  async #condemn(): Promise<Verdict & { now: number }> {
    const catalog = this.#catalog;
    const { store } = this.#blobs;
    const { dryRun, signal } = this.#options;
    for (;;) {
      let verdict: Verdict;
      try {
        verdict = await this.#judge();
      } catch (error) {
        // Another prune may have deleted a snapshot since the log was read.
        const { head } = catalog;
        if (isLoss(error)) await catalog.refresh();
        if (catalog.head === head) throw error;
        continue;
      }
      const { next } = verdict;
      const isIdle =
        next.snapshots.length === catalog.state.snapshots.length &&
        [next, catalog.state].every(({ condemned }) => Object.keys(condemned).length === 0);
      if (dryRun || (isIdle && catalog.damage.length === 0)) return { ...verdict, now: Date.now() };
      if (!(await catalog.tryCheckpoint(next))) continue;
      const written = await store.status(numbered("log", catalog.head), { signal });
      return { ...verdict, now: written?.modified.getTime() ?? Date.now() };
    }
  }

  /** Retires what was condemned before every running backup began. The leases are listed after the log was read. */
  async #retire(start: Checkpoint, now: number): Promise<{ state: Checkpoint; leases: LeaseSurvey }> {
    const { leaseTimeout = defaultLeaseTimeout, dryRun, signal } = this.#options;
    for (let state = start; ; state = this.#catalog.state) {
      const leases = await surveyLeases(
        this.#blobs,
        leaseTimeout === 0 ? Number.POSITIVE_INFINITY : now - leaseTimeout,
        signal,
      );
      const all = Object.entries(state.condemned);
      const due = all.filter(([, since]) => since <= leases.oldestHead).map(([name]) => name);
      const condemned = Object.fromEntries(all.filter(([, since]) => since > leases.oldestHead));
      const next = { ...state, condemned, retired: [...state.retired, ...due] };
      if (dryRun || due.length === 0 || (await this.#catalog.tryCheckpoint(next))) return { state: next, leases };
    }
  }

  async #delete(retired: readonly string[], leases: LeaseSurvey, sizes: Map<string, number>): Promise<void> {
    const { store } = this.#blobs;
    const { signal } = this.#options;
    await inParallel(retired, async (name) => {
      for (const blob of [...indexOf(name), name]) await store.delete(blob, { signal });
    });
    // A backup sends an index ahead of its volume, so one that stands alone is a leftover only if none is running.
    const alone =
      leases.running > 0
        ? []
        : [...sizes.keys()].filter((name) => name.startsWith("index/") && !sizes.has(named("data", stemOf(name))));
    await inParallel(alone, async (name) => {
      if (!(await store.status(named("data", stemOf(name)), { signal }))) await store.delete(name, { signal });
    });
    await inParallel(leases.expired, (name) => store.delete(name, { signal }));
    await dropOldConfigs(store, signal);
  }

  async run(): Promise<PruneResult> {
    const { reasons, unlisted, next, sizes, now } = await this.#condemn();
    const { state, leases } = await this.#retire(next, now);
    if (!this.#options.dryRun) await this.#delete(state.retired, leases, sizes);
    const judged = [...reasons].map(([listed, why]) => ({ snapshot: describeSnapshot(listed), why }));
    return {
      kept: judged.filter(({ why }) => why.length > 0).map(({ snapshot, why }) => ({ ...snapshot, reasons: why })),
      dropped: judged.filter(({ why }) => why.length === 0).map(({ snapshot }) => snapshot),
      unlisted: unlisted.map(describeSnapshot),
      deleted: totalOf(state.retired, sizes),
      deferred: totalOf(Object.keys(state.condemned), sizes),
      runningBackups: leases.running,
    };
  }
}

export async function prune(blobs: Blobs, options: PruneOptions): Promise<PruneResult> {
  checkRetention(options);
  if (!((options.leaseTimeout ?? 0) >= 0))
    throw new UsageError("leaseTimeout must be a number of milliseconds from 0 up");
  return new Pruner(blobs, await Catalog.read(blobs, options.signal), options).run();
}
