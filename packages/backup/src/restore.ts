import { EntryNotFoundError, UsageError } from "@tuckbox/format";
import { type Key, keyToPath, pathToKey } from "@tuckbox/format/internal";
import type { ExtractOptions, ExtractResult, Issue } from "@tuckbox/fs";
import { compileFilter, extractSelection, Issues, type Selection, select } from "@tuckbox/fs/internal";
import { type Snapshot, snapshotOf } from "@tuckbox/reader/internal";
import type { BlobInfo, RehydratePriority } from "@tuckbox/storage";
import type { Blobs } from "./blobs.js";
import { Catalog } from "./catalog.js";
import { ColdVolumes, type VolumeTotal, volumesOf } from "./cold.js";
import { LocalPointers } from "./local-pointers.js";
import { pointedAt } from "./pointer.js";
import { describeSnapshot, type SnapshotInfo, type SnapshotSelector } from "./snapshots.js";
import { chooseSnapshot } from "./unlisted.js";

export interface RestoreOptions extends SnapshotSelector, Omit<ExtractOptions, "stripComponents"> {
  /** Order the offline volumes that are needed. Without this, nothing that costs a retrieval fee is started. */
  rehydrate?: RehydratePriority;
}

export interface RestoreResult extends Pick<ExtractResult, "created" | "replaced" | "identical" | "bytes" | "issues"> {
  snapshot: SnapshotInfo;
  pointersRemoved: number;
  /** Files that wait for volumes which are not online. They are not among the issues. */
  waiting: { files: number; bytes: number };
  /** The volumes that they wait for: those that nobody has ordered, and those that are on their way. */
  offline: VolumeTotal;
  rehydrating: VolumeTotal;
  /** What this call ordered. */
  ordered: VolumeTotal;
}

function narrow(selected: Selection, keeps: (key: Key) => boolean): Selection {
  return async function* (detail) {
    for await (const page of selected(detail)) yield page.filter(({ key }) => keeps(key));
  };
}

/** The entries of one archive that are to be restored, and those of them that need volumes which were not online. */
interface Part {
  snapshot: Snapshot;
  selected: Selection;
  blocked: Map<Key, { size: number; volumes: BlobInfo[] }>;
}

/** Paths as the snapshot has them, and what they select among pointers. A pointer's name stands for its file's. */
async function parsePaths(
  snapshot: Snapshot,
  paths: readonly string[],
): Promise<{ path: string; start: Key; covers(key: Key): boolean }[]> {
  return Promise.all(
    paths.map(async (given) => {
      const plain = pathToKey(
        given
          .split("/")
          .filter((name) => name !== "" && name !== ".")
          .join("/"),
      );
      const key = (await snapshot.find(plain)) ? plain : (pointedAt(plain) ?? plain);
      const path = key === plain ? given : keyToPath(key);
      const glob = /[*?[]/.test(path) ? await compileFilter({ include: [path.replace(/^[!#]/, "\\$&")] }) : undefined;
      const covers = (other: Key): boolean =>
        key === "" || `${other}/`.startsWith(`${key}/`) || (glob?.includes({ key: other, type: "file" }) ?? false);
      return { path, start: glob ? "" : key, covers };
    }),
  );
}

/** One call of `restore`. */
class Restoration {
  readonly counts = { created: 0, replaced: 0, identical: 0, bytes: 0, pointersRemoved: 0 };
  readonly waiting = { files: 0, bytes: 0 };
  readonly issues: Issues;
  readonly pointers: LocalPointers;
  readonly cold: ColdVolumes;
  readonly #directory: string;
  readonly #options: RestoreOptions;

  constructor(blobs: Blobs, directory: string, options: RestoreOptions) {
    this.#directory = directory;
    this.#options = options;
    this.issues = new Issues(options);
    this.pointers = new LocalPointers(blobs, this.issues, options.signal);
    this.cold = new ColdVolumes(blobs, options.signal);
  }

  /** Finds the pointers, and gives the entries that the paths select. A path may name nothing but a pointer. */
  async select(snapshot: Snapshot): Promise<Selection> {
    const paths = await parsePaths(snapshot, this.#options.paths ?? []);
    if (paths.length === 0) {
      await this.pointers.gather(this.#directory, [""]);
      return select(snapshot);
    }
    const starts = paths.map(({ start }) => start);
    await this.pointers.gather(this.#directory, starts, (key) => paths.some(({ covers }) => covers(key)));
    const pointed = this.pointers.keys();
    for (let wanted = paths; wanted.length > 0; ) {
      try {
        return await select(
          snapshot,
          wanted.map(({ path }) => path),
        );
      } catch (error) {
        const missing = error instanceof EntryNotFoundError && wanted.find(({ path }) => path === error.path);
        if (!missing || !pointed.some(missing.covers)) throw error;
        wanted = wanted.filter((other) => other !== missing);
      }
    }
    return async function* () {};
  }

  /** Finds the files that would be written if only their volumes were online. An identical local file needs none. */
  async plan(snapshot: Snapshot, selected: Selection): Promise<Part> {
    const part: Part = { snapshot, selected, blocked: new Map() };
    const numbers = this.#options.paths?.length ? new Set<number>() : undefined;
    for await (const page of numbers ? selected() : []) {
      for (const { record } of page) for (const number of await volumesOf(snapshot, record)) numbers?.add(number);
    }
    const cold = await this.cold.among(snapshot, numbers);
    if (cold.size === 0) return part;
    const touched: Part["blocked"] = new Map();
    for await (const page of selected()) {
      for (const { key, record } of page) {
        const volumes = [...new Set(await volumesOf(snapshot, record))].flatMap((number) => cold.get(number) ?? []);
        if (volumes.length > 0) touched.set(key, { size: record.size, volumes });
      }
    }
    const { overwrite, setuid, owners, signal } = this.#options;
    await extractSelection(
      snapshot,
      narrow(selected, (key) => touched.has(key)),
      this.#directory,
      {
        ...{ overwrite, setuid, owners, signal, dryRun: true },
        onEntry: (path, action) => {
          const key = pathToKey(path);
          const file = touched.get(key);
          if (action === "identical" || !file) return;
          part.blocked.set(key, file);
          for (const volume of file.volumes) this.cold.need(volume);
        },
      },
    );
    return part;
  }

  async extract({ snapshot, selected, blocked }: Part): Promise<void> {
    for (const [key, { size, volumes }] of blocked) {
      if (volumes.every((volume) => this.cold.isOnline(volume))) blocked.delete(key);
      else {
        this.waiting.files++;
        this.waiting.bytes += size;
      }
    }
    const ready = blocked.size === 0 ? selected : narrow(selected, (key) => !blocked.has(key));
    const result = await extractSelection(snapshot, ready, this.#directory, {
      ...this.#options,
      onIssue: ({ path, kind, message, error }: Issue) => this.issues.add(path, kind, message, error),
      onEntry: (path, action) => {
        if (!this.#options.dryRun && this.pointers.settle(path)) this.counts.pointersRemoved++;
        this.#options.onEntry?.(path, action);
      },
    });
    for (const name of ["created", "replaced", "identical", "bytes"] as const) this.counts[name] += result[name];
  }
}

export async function restore(blobs: Blobs, directory: string, options: RestoreOptions): Promise<RestoreResult> {
  const { rehydrate, overwrite = false, dryRun, signal, jobs } = options;
  if (rehydrate !== undefined && rehydrate !== "standard" && rehydrate !== "high")
    throw new UsageError(`there is no priority "${rehydrate}"; choose standard or high`);
  const catalog = await Catalog.read(blobs, signal);
  const listed = await chooseSnapshot(blobs, catalog, options);
  await using archive = await blobs.openSnapshot(listed, { whole: !options.paths?.length, signal, jobs });
  const snapshot = snapshotOf(archive);
  const restoration = new Restoration(blobs, directory, options);
  const { pointers, cold } = restoration;

  const selected = await restoration.select(snapshot);
  await using moved = await pointers.resolve(snapshot, catalog, overwrite);
  const parts = moved ? [await restoration.plan(snapshotOf(moved), await select(snapshotOf(moved)))] : [];
  const rest = pointers.own.size === 0 ? selected : narrow(selected, (key) => !pointers.own.has(key));
  parts.push(await restoration.plan(snapshot, rest));
  // Ordered first, so that the hours of waiting run while the rest is restored.
  const ordered = rehydrate && !dryRun ? await cold.wake(rehydrate) : { volumes: 0, bytes: 0 };
  for (const part of parts) await restoration.extract(part);
  return {
    ...restoration.counts,
    snapshot: describeSnapshot(listed),
    waiting: restoration.waiting,
    offline: cold.total("offline"),
    rehydrating: cold.total("rehydrating"),
    ordered,
    issues: restoration.issues.all,
  };
}
