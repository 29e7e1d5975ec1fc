import { breathe, resolveJobs } from "@tuckbox/block/internal";
import { type Progress, type TaskOptions, TuckboxError, UsageError } from "@tuckbox/format";
import { type EntryRecord, entryDetail, equalBytes, type Key, keyToPath } from "@tuckbox/format/internal";
import type { Archive } from "@tuckbox/reader";
import {
  inContentOrder,
  type Snapshot,
  type StoredEntry,
  snapshotOf,
  stopsTheJob,
  Workload,
} from "@tuckbox/reader/internal";
import { errnoOf, fileError } from "@tuckbox/storage/internal";
import { Batcher } from "./batcher.js";
import { isSystemError, lstat } from "./disk.js";
import { type Issue, type IssueOptions, Issues } from "./issue.js";
import { type Action, Placer } from "./place.js";
import { type AccessRules, accessOf } from "./restore.js";
import { type Selection, select } from "./select.js";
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
  readonly #snapshot: Snapshot;
  readonly #strip: number;
  readonly #placer: Placer;
  readonly #batcher: Batcher;
  readonly #rules: AccessRules;
  readonly #progress: Progress = { bytes: 0, entries: 0 };
  /** The first file of each link group, once it is in place. */
  readonly #originals = new Map<number, Job | undefined>();
  /** Files whose place turned out to be taken or whose copying failed, further hard links, and symlinks. */
  readonly #late = { again: [] as Job[], links: [] as Job[], symlinks: [] as Job[] };
  #steps = 0;

  constructor(snapshot: Snapshot, options: ExtractOptions) {
    const { stripComponents = 0, overwrite = false, dryRun = false, setuid = false, owners = false, signal } = options;
    if (!Number.isInteger(stripComponents) || stripComponents < 0)
      throw new UsageError("stripComponents must be a whole number from 0 up");
    this.#snapshot = snapshot;
    this.#strip = stripComponents;
    this.#options = options;
    this.#issues = new Issues(options);
    this.#rules = { setuid, owners, umask: process.umask() };
    this.#placer = new Placer(snapshot, { overwrite, dryRun, signal, onBytes: (count) => this.#advance(count, 0) });
    this.#batcher = new Batcher(snapshot, dryRun ? 1 : resolveJobs(options.jobs), {
      written: (job) => this.#succeed(job, "created", job.record.size),
      failed: (job, error) => {
        if (errnoOf(error) === "EEXIST") this.#late.again.push(job);
        else this.#fail(job, error, job.record.size);
      },
      returned: (job) => this.#late.again.push(job),
    });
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

  #placeOf(key: Key): Key {
    return this.#strip === 0 ? key : key.split("/").slice(this.#strip).join("/");
  }

  #makeDirectory(target: Target, job: Job): void {
    const directory = target.directory(job.place, job.record.mode !== undefined);
    const access = directory.isUsers ? { ...job.access, mode: Number.NaN, uid: Number.NaN } : job.access;
    if (Number.isNaN(access.mode)) access.mode = directory.finish?.access.mode ?? Number.NaN;
    directory.finish = { key: job.key, access };
    this.#succeed(job, directory.isNew ? "created" : "identical", 0);
  }

  #jobOf(target: Target, { key, id, record }: StoredEntry, place: Key): StoredEntry & Job {
    const home = target.homeOf(place);
    const name = place.slice(home.prefix.length);
    checkName(name);
    return { key, id, place, record, home, disk: home.diskPrefix + name, access: accessOf(record, this.#rules) };
  }

  /** Deals with all but an ordinary file, and the first of a link group. Tells whether it did. */
  #setAside(target: Target, job: Job): boolean {
    const { type, linkGroup = 0 } = job.record;
    if (type === "directory") this.#makeDirectory(target, job);
    else if (type === "symlink") this.#late.symlinks.push(job);
    else if (this.#originals.has(linkGroup)) this.#late.links.push(job);
    else {
      this.#originals.set(linkGroup, undefined);
      return false;
    }
    return true;
  }

  /** Makes the directories for a page of entries, and gives the files among them. */
  #prepare(target: Target, page: StoredEntry[]): (StoredEntry & Job)[] {
    const files: (StoredEntry & Job)[] = [];
    for (const entry of page) {
      const { type, linkGroup, size } = entry.record;
      const place = this.#placeOf(entry.key);
      if (place === "") continue;
      try {
        const job = this.#jobOf(target, entry, place);
        if ((type === "file" && !linkGroup) || !this.#setAside(target, job)) files.push(job);
      } catch (error) {
        this.#fail(entry, error, size);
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

  #isBatchable({ record, home, place }: Job): boolean {
    return !this.#options.dryRun && Batcher.suits(record) && (home.isNew || !home.had(nameOf(place)));
  }

  /** Hands over the jobs from `start` on that need no waiting, and tells where they end. */
  #batchCovered(run: Job[], start: number): number {
    let end = start;
    while (end < run.length && this.#isBatchable(run[end]) && this.#batcher.addIfCovered(run[end])) end++;
    return end;
  }

  async #extractFiles(run: Job[]): Promise<void> {
    for (let i = this.#batchCovered(run, 0); i < run.length; i = this.#batchCovered(run, i + 1)) {
      this.#options.signal?.throwIfAborted();
      if (!this.#isBatchable(run[i]) || !(await this.#batcher.add(run[i]))) await this.#place(run[i]);
    }
  }

  async *#prepared(target: Target, selected: Selection): AsyncGenerator<(StoredEntry & Job)[]> {
    for await (const page of selected(entryDetail.disk)) {
      await this.#pause();
      yield this.#prepare(target, page);
    }
  }

  /** Gives those of a page's files that have an extent table. */
  #weigh(page: StoredEntry[], workload: Workload): EntryRecord[] {
    for (const { record } of page) {
      workload.addSize(this.#snapshot, record);
      if (Batcher.suits(record)) this.#batcher.expect(record);
    }
    return page.filter(({ record }) => record.extentTable).map(({ record }) => record);
  }

  /** The whole selection is held to the limits, and its index seen to be sound, before anything is written. */
  async #survey(selected: Selection): Promise<void> {
    const workload = new Workload();
    let totalEntries = 0;
    for await (const all of selected(entryDetail.outline)) {
      await this.#pause();
      const page = this.#strip === 0 ? all : all.filter(({ key }) => this.#placeOf(key) !== "");
      for (const record of this.#weigh(page, workload)) await workload.addExtents(this.#snapshot, record);
      totalEntries += page.length;
    }
    Object.assign(this.#progress, { totalBytes: workload.bytes, totalEntries });
  }

  async run(selected: Selection, directory: string): Promise<void> {
    let target: Target | undefined;
    try {
      await this.#survey(selected);
      this.#batcher.begin();
      target = new Target(directory, this.#options.overwrite ?? false, this.#options.dryRun ?? false);
      for await (const run of inContentOrder(this.#prepared(target, selected))) await this.#extractFiles(run);
      await this.#batcher.drain();
      // Symlinks come last of all, when there is nothing left that could be written through one.
      for (const jobs of [this.#late.again, this.#late.links, this.#late.symlinks])
        for (const job of jobs) await this.#place(job);
    } finally {
      await this.#batcher.close();
      this.result.threads += this.#batcher.threadsUsed;
      target?.finish((key, error) => this.#fail({ key }, error, 0));
    }
  }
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

export async function extractSelection(
  snapshot: Snapshot,
  selected: Selection,
  directory: string,
  options: Omit<ExtractOptions, "paths">,
): Promise<ExtractResult> {
  const extraction = new Extraction(snapshot, options);
  await extraction.run(selected, directory);
  return extraction.result;
}
