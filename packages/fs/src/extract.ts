import { breathe, resolveJobs } from "@tuckbox/block/internal";
import { type Progress, type TaskOptions, TuckboxError, UsageError } from "@tuckbox/format";
import { type EntryRecord, equalBytes, type Key, keyToPath, parentOf } from "@tuckbox/format/internal";
import type { Archive } from "@tuckbox/reader";
import {
  inContentOrder,
  orderingWeight,
  orderingWindow,
  type Snapshot,
  type StoredEntry,
  snapshotOf,
  stopsTheJob,
  Workload,
  weightOf,
} from "@tuckbox/reader/internal";
import { errnoOf, fileError } from "@tuckbox/storage/internal";
import { Batcher } from "./batcher.js";
import { isSystemError, joinKeys, lstat } from "./disk.js";
import { type Issue, type IssueOptions, Issues } from "./issue.js";
import { type Action, Placer } from "./place.js";
import { type AccessRules, accessOf } from "./restore.js";
import { select } from "./select.js";
import { checkName, type Job, nameOf, Obstacle, Target } from "./target.js";

export interface ExtractOptions extends IssueOptions, TaskOptions {
  /** What to extract, as for `selectEntries`; by default everything. */
  paths?: string[];
  /** Drop so many leading components of each path. An entry that has no more is left out. */
  stripComponents?: number;
  /** Replace files and symlinks that are in the way. Directories never are. */
  overwrite?: boolean;
  /** Write nothing, and report what would happen. */
  dryRun?: boolean;
  /** Keep setuid and setgid bits on files. */
  setuid?: boolean;
  /** Give entries their stored owner ids, which as a rule takes root. */
  owners?: boolean;
  /** Threads, the caller's included. By default one a core, up to 8. */
  jobs?: number;
  /** Called for each entry that is in place, with its path below the target. */
  onEntry?: (path: string, action: Action) => void;
}

export interface ExtractResult {
  created: number;
  replaced: number;
  /** Entries that were there already, with the same content. */
  identical: number;
  /** The size of the files that were created or replaced. */
  bytes: number;
  /** How many threads did the work, the caller's included. */
  threads: number;
  issues: Issue[];
}

/** After one of these, every other entry would fail too. */
const hopeless = new Set(["ENOSPC", "EDQUOT", "EROFS", "EMFILE", "ENFILE"]);

function sameFile(a: EntryRecord, b: EntryRecord): boolean {
  const place = (record: EntryRecord): string => JSON.stringify([record.extents, record.extentTable]);
  const sameContent =
    a.size === b.size && (a.sha256 && b.sha256 ? equalBytes(a.sha256, b.sha256) : place(a) === place(b));
  return sameContent && a.mode === b.mode && a.mtimeNs === b.mtimeNs;
}

/** A file that was there before may have other names, outside the target, or rights that its links should not get. */
function isFitToLink({ disk, access }: Job): boolean {
  const stats = lstat(disk);
  return stats?.nlink === 1n && (Number(stats.mode) & 0o7777) === access.mode;
}

/** One call of `extractArchive`. */
class Extraction {
  readonly result: ExtractResult;
  readonly #options: ExtractOptions;
  readonly #issues: Issues;
  readonly #target: Target;
  readonly #placer: Placer;
  readonly #batcher: Batcher;
  readonly #rules: AccessRules;
  readonly #progress: Progress;
  /** The first file of each link group, once it is in place. */
  readonly #originals = new Map<number, Job | undefined>();
  /** Files whose place turned out to be taken, further hard links, and symlinks. */
  readonly #late = { taken: [] as Job[], links: [] as Job[], symlinks: [] as Job[] };
  #steps = 0;

  constructor(snapshot: Snapshot, directory: string, options: ExtractOptions, progress: Progress) {
    const { overwrite = false, dryRun = false, setuid = false, owners = false, signal } = options;
    this.#options = options;
    this.#issues = new Issues(options);
    this.#progress = progress;
    this.#rules = { setuid, owners, umask: process.umask() };
    this.#placer = new Placer(snapshot, { overwrite, dryRun, signal, onBytes: (count) => this.#advance(count, 0) });
    this.#batcher = new Batcher(snapshot, dryRun ? 1 : resolveJobs(options.jobs), (job, error) => {
      if (errnoOf(error) === "EEXIST") this.#late.taken.push(job);
      else if (error) this.#fail(job, error, job.record.size);
      else this.#succeed(job, "created", job.record.size);
    });
    this.#target = new Target(directory, overwrite, dryRun);
    this.result = { created: 0, replaced: 0, identical: 0, bytes: 0, threads: 1, issues: this.#issues.all };
  }

  #advance(bytes: number, entries: number): void {
    this.#progress.bytes += bytes;
    this.#progress.entries += entries;
    this.#options.onProgress?.({ ...this.#progress });
  }

  async #pause(): Promise<void> {
    await breathe();
    this.#options.signal?.throwIfAborted();
  }

  #succeed(job: Job, action: Action, bytesLeft: number): void {
    const { size, linkGroup } = job.record;
    this.result[action]++;
    if (action !== "identical") this.result.bytes += size;
    if (linkGroup && !this.#originals.get(linkGroup) && (action !== "identical" || isFitToLink(job)))
      this.#originals.set(linkGroup, job);
    this.#options.onEntry?.(keyToPath(job.place), action);
    this.#advance(bytesLeft, 1);
  }

  #fail({ key }: { key: Key }, error: unknown, bytesLeft: number): void {
    const path = keyToPath(key);
    if (error instanceof Obstacle) this.#issues.add(path, error.kind, `${path} was not extracted: ${error.message}`);
    else if (isSystemError(error)) {
      const explained = fileError(error, "write", path) as TuckboxError;
      if (hopeless.has(errnoOf(error) ?? "")) throw explained;
      this.#issues.add(path, "failed", explained.message, explained);
    } else if (error instanceof TuckboxError && !stopsTheJob(error)) {
      this.#issues.add(path, "failed", `${path} was not extracted: ${error.message}`, error);
    } else throw error;
    this.#advance(bytesLeft, 1);
  }

  #makeDirectory(job: Job): void {
    const directory = this.#target.directory(job.place, job.record.mode !== undefined);
    const access = directory.isUsers ? { ...job.access, mode: Number.NaN, uid: Number.NaN } : job.access;
    if (Number.isNaN(access.mode)) access.mode = directory.finish?.access.mode ?? Number.NaN;
    directory.finish = { key: job.key, access };
    this.#succeed(job, directory.isNew ? "created" : "identical", 0);
  }

  /** Makes the directories for a page of entries, and gives the files among them. */
  #prepare(page: Placed[]): (StoredEntry & Job)[] {
    const files: (StoredEntry & Job)[] = [];
    for (const { key, id, record, place } of page) {
      try {
        const home = this.#target.directory(parentOf(place));
        const name = nameOf(place);
        const job = {
          key,
          id,
          place,
          record,
          home,
          disk: joinKeys(home.disk, name),
          access: accessOf(record, this.#rules),
        };
        checkName(name);
        if (record.type === "directory") {
          this.#makeDirectory(job);
        } else if (record.type === "symlink") this.#late.symlinks.push(job);
        else if (record.linkGroup && this.#originals.has(record.linkGroup)) this.#late.links.push(job);
        else {
          if (record.linkGroup) this.#originals.set(record.linkGroup, undefined);
          files.push(job);
        }
      } catch (error) {
        this.#fail({ key }, error, record.size);
      }
    }
    return files;
  }

  async #place(job: Job): Promise<void> {
    const original = this.#originals.get(job.record.linkGroup ?? 0);
    const before = this.#progress.bytes;
    const left = (): number => Math.max(0, job.record.size - (this.#progress.bytes - before));
    this.#options.signal?.throwIfAborted();
    if (++this.#steps % 64 === 0) await this.#pause();
    let action: Action;
    try {
      action = await this.#placer.place(
        job,
        original && sameFile(original.record, job.record) ? original.disk : undefined,
      );
    } catch (error) {
      return this.#fail(job, error, left());
    }
    this.#succeed(job, action, left());
  }

  async #extractFiles(run: Job[]): Promise<void> {
    const batchable = (job: Job): boolean =>
      !this.#options.dryRun && Batcher.suits(job.record) && (job.home.isNew || !job.home.had(nameOf(job.place)));
    const small = run.filter(batchable);
    this.#batcher.expect(
      small.length,
      small.reduce((sum, job) => sum + job.record.size, 0),
    );
    for (const job of run) {
      this.#options.signal?.throwIfAborted();
      const taken = batchable(job) && (this.#batcher.addIfCovered(job) || (await this.#batcher.add(job)));
      if (!taken) await this.#place(job);
    }
  }

  async *#prepared(pages: AsyncIterable<Placed[]> | Iterable<Placed[]>): AsyncGenerator<(StoredEntry & Job)[]> {
    for await (const page of pages) {
      await this.#pause();
      yield this.#prepare(page);
    }
  }

  async run(
    pages: AsyncIterable<Placed[]> | Iterable<Placed[]>,
    smallFiles: { count: number; bytes: number },
  ): Promise<void> {
    try {
      if (this.#target.directory("").isNew) this.#batcher.expect(smallFiles.count, smallFiles.bytes);
      for await (const run of inContentOrder(this.#prepared(pages))) await this.#extractFiles(run);
      await this.#batcher.drain();
      // Symlinks come last of all, when there is nothing left that could be written through one.
      for (const jobs of [this.#late.taken, this.#late.links, this.#late.symlinks])
        for (const job of jobs) await this.#place(job);
    } finally {
      await this.#batcher.close();
      this.result.threads += this.#batcher.threadsUsed;
      this.#target.finish((key, error) => this.#fail({ key }, error, 0));
    }
  }
}

/** An entry, and its path below the target. */
interface Placed extends StoredEntry {
  place: Key;
}

function strip(page: StoredEntry[], components: number): Placed[] {
  const placed = page.map(({ key, id, record }) => {
    const place = components === 0 ? key : key.split("/").slice(components).join("/");
    // Links wait until the end, and would hold on to what a disk has no place for.
    const bare =
      record.attributes || record.mimeType ? { ...record, attributes: undefined, mimeType: undefined } : record;
    return { key, id, record: bare, place };
  });
  return components === 0 ? placed : placed.filter(({ place }) => place !== "");
}

/**
 * Extracts entries into a directory, which is made if need be. Nothing is written outside it, a file appears whole and
 * authenticated or not at all, and one that is there already with the same content is left alone, so a broken-off call
 * can simply be repeated. What goes wrong with single entries is reported as issues; the rest are extracted.
 */
export async function extractArchive(
  archive: Archive,
  directory: string,
  options: ExtractOptions = {},
): Promise<ExtractResult> {
  const snapshot = snapshotOf(archive);
  return extractSelection(snapshot, await select(snapshot, options.paths), directory, options);
}

/** `selected` gives the entries in path order, and the same ones each time that it is called. */
export async function extractSelection(
  snapshot: Snapshot,
  selected: () => AsyncIterable<StoredEntry[]>,
  directory: string,
  options: Omit<ExtractOptions, "paths">,
): Promise<ExtractResult> {
  const { stripComponents = 0, signal } = options;
  if (!Number.isInteger(stripComponents) || stripComponents < 0)
    throw new UsageError("stripComponents must be a whole number from 0 up");
  async function* pages(): AsyncGenerator<Placed[]> {
    for await (const page of selected()) yield strip(page, stripComponents);
  }

  // The whole selection is held to the limits, and its index seen to be sound, before anything is written.
  const progress = { bytes: 0, entries: 0, totalBytes: 0, totalEntries: 0 };
  const small = { count: 0, bytes: 0 };
  const workload = new Workload();
  let weight = 0;
  let kept: Placed[][] | undefined = [];
  for await (const page of pages()) {
    await breathe();
    signal?.throwIfAborted();
    for (const { record } of page) {
      workload.addSize(snapshot, record);
      if (record.extentTable) await workload.addExtents(snapshot, record);
      if (!Batcher.suits(record)) continue;
      small.count++;
      small.bytes += record.size;
    }
    progress.totalEntries += page.length;
    progress.totalBytes = workload.bytes;
    if (kept) for (const entry of page) weight += weightOf(entry);
    if (progress.totalEntries > orderingWindow || weight > orderingWeight) kept = undefined;
    kept?.push(page);
  }
  const extraction = new Extraction(snapshot, directory, options, progress);
  await extraction.run(kept ?? pages(), small);
  return extraction.result;
}
