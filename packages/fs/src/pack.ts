import { breathe } from "@tuckbox/block/internal";
import { hasCompressedName } from "@tuckbox/compression/internal";
import type { Progress, TaskOptions, TuckboxError } from "@tuckbox/format";
import { type EntryRecord, type Key, keyToPath, parentOf } from "@tuckbox/format/internal";
import { foldName } from "@tuckbox/reader/internal";
import { errnoOf, fileError } from "@tuckbox/storage/internal";
import type { ArchiveWriter, CompressionOptions } from "@tuckbox/writer";
import { checkTime, type Session, sessionOf } from "@tuckbox/writer/internal";
import { isSystemError, joinKeys, lstat, typeOf } from "./disk.js";
import { type Item, resolveInputs } from "./inputs.js";
import { type Issue, type IssueOptions, Issues } from "./issue.js";
import { OwnFiles } from "./own-files.js";
import { ItemPacker, type Outcome } from "./pack-item.js";
import { compilePatterns } from "./patterns.js";
import { Preloader } from "./preloader.js";
import { compileFilter, type Filter, type FilterOptions, type WalkHooks, walk } from "./walk.js";

export interface AddPathsOptions extends FilterOptions, CompressionOptions, IssueOptions, TaskOptions {
  /** What inputs are relative to; by default the working directory. */
  directory?: string;
  /** Files to store without compression, in gitignore syntax. */
  noCompress?: string[];
  /** Also remove the entries at and below the inputs that are gone from the disk. What is only filtered out, or unreadable, stays. */
  sync?: boolean;
  /** Read every file, even one whose change stamp says that it is as it was. */
  rehash?: boolean;
  /** Store this in place of any later mtime. Without it, a reproducible archive has no mtimes. */
  latestMtime?: Date | bigint;
  /** Files to leave out under any name. The writer's own are left out anyway. */
  omit?: string[];
}

export interface AddPathsResult {
  /** Entries that were added or replaced, and the size of the files among them. */
  stored: number;
  bytes: number;
  unchanged: number;
  removed: number;
  issues: Issue[];
}

/** For a caller whose earlier entries are not in the archive that is being written. */
export interface PackHooks {
  /** Whether to leave a directory out, with all that is in it. */
  skips(directory: Item): boolean;
  /** The entry that an item had before, or its size if the caller keeps that entry and nothing is left to do. Asked in path order. */
  earlier(item: Item): Promise<EntryRecord | number | undefined>;
  /** Packs an item, as a rule by calling `usual`, which puts no entry if the one that it is given is still right. */
  pack(
    item: Item,
    earlier: EntryRecord | undefined,
    usual: (earlier: EntryRecord | undefined) => Promise<Outcome>,
  ): Promise<Outcome>;
  /** Takes each entry that `usual` makes, in place of the writer. */
  put(key: Key, record: EntryRecord): Promise<void> | undefined;
}

/** How many items are found before the first of them is packed. */
const runLength = 2048;

/**
 * Content stays in path order, so that a directory is one stretch of the archive; sorting a source tree by kind saved
 * only 0.3%. Files that are named like compressed ones go last, as each would end a block of the others.
 */
function compressedLast(items: Item[]): Item[] {
  const last = new Set(items.filter(({ key, type }) => type === "file" && hasCompressedName(key)));
  return last.size === 0 ? items : [...items.filter((item) => !last.has(item)), ...last];
}

/** One call of `addPaths`. */
class TreePacker {
  readonly result: AddPathsResult;
  readonly #session: Session;
  readonly #options: AddPathsOptions;
  readonly #caller: PackHooks | undefined;
  readonly #issues: Issues;
  readonly #own: OwnFiles;
  readonly #preloader: Preloader;
  readonly #progress: Progress = { bytes: 0, entries: 0 };
  readonly #seen = new Set<Key>();
  #seenFolded: Map<string, Key> | undefined;

  constructor(session: Session, options: AddPathsOptions, hooks: PackHooks | undefined) {
    this.#caller = hooks;
    this.#session = session;
    this.#options = options;
    this.#issues = new Issues(options);
    this.#own = new OwnFiles([...session.parts.ownPaths, ...(options.omit ?? [])]);
    this.#preloader = new Preloader(session.draft.log.pool);
    this.result = { stored: 0, bytes: 0, unchanged: 0, removed: 0, issues: this.#issues.all };
  }

  #advance(bytes: number): void {
    this.#options.signal?.throwIfAborted();
    this.#session.draft.log.check();
    this.#progress.bytes += bytes;
    this.#options.onProgress?.({ ...this.#progress });
  }

  #trouble({ key, disk }: Item, error: unknown): void {
    if (!isSystemError(error)) throw error;
    const path = keyToPath(key || disk);
    if (errnoOf(error) === "ENOENT") {
      this.#issues.add(path, "vanished", `${path} vanished before it could be read`);
      return;
    }
    const explained = fileError(error, "read", path) as TuckboxError;
    this.#issues.add(path, "failed", explained.message, explained);
  }

  #hooks(unreadable: WalkHooks["unreadable"]): WalkHooks {
    const skips = (item: Item): boolean => {
      if (this.#caller?.skips(item)) return true;
      const stats = item.key.endsWith(".tuckbox-lock") ? lstat(item.disk) : undefined;
      return stats !== undefined && this.#own.has(stats);
    };
    return { skips, unreadable };
  }

  /** Totals cost a second walk, so they are counted only for someone who watches. */
  async #measure(roots: Item[], filter: Filter): Promise<void> {
    const totals = { totalBytes: 0, totalEntries: 0 };
    for (const { type, disk } of walk(
      roots,
      filter,
      this.#hooks(() => undefined),
    )) {
      if (++totals.totalEntries % 1024 === 0) await this.#pause();
      try {
        const stats = type === "file" ? lstat(disk) : undefined;
        if (stats && !this.#own.has(stats)) totals.totalBytes += Number(stats.size);
      } catch {
        // The real walk reports it.
      }
    }
    Object.assign(this.#progress, totals);
  }

  async #pause(): Promise<void> {
    await breathe();
    this.#advance(0);
  }

  /** The earlier entries of the items that are left to pack. They are looked up in path order, which is the index's. */
  async #lookUp(run: Item[]): Promise<Map<Item, EntryRecord | undefined>> {
    const olds = new Map<Item, EntryRecord | undefined>();
    for (const item of run) {
      const old = await (this.#caller ? this.#caller.earlier(item) : this.#session.draft.entries.get(item.key));
      if (typeof old !== "number") olds.set(item, old);
      else {
        this.result.unchanged++;
        this.#progress.bytes += old;
        if (++this.#progress.entries % 1024 === 0) await this.#pause();
      }
    }
    return olds;
  }

  #count({ key }: Item, outcome: Outcome, bytes: number): void {
    if (outcome === "unchanged") this.result.unchanged++;
    else if (outcome === "stored" || outcome === "changed") {
      this.result.stored++;
      this.result.bytes += bytes;
    }
    if (outcome === "replaced" || outcome === "changed") {
      const path = keyToPath(key);
      if (outcome === "replaced")
        this.#issues.add(path, "failed", `${path} was replaced while it was packed, and was skipped`);
      else this.#issues.add(path, "changed", `${path} changed while it was read; what was stored may be inconsistent`);
    }
    if (this.#options.sync) this.#seen.add(key);
  }

  async #packRun(packer: ItemPacker, run: Item[]): Promise<void> {
    const caller = this.#caller;
    const olds = caller || this.#session.draft.base ? await this.#lookUp(run) : undefined;
    const items = compressedLast(olds ? [...olds.keys()] : run);
    const paths = items.map((item) => (item.type === "file" && !olds?.get(item) ? item.disk : ""));
    for await (const { start, end, time, files } of this.#preloader.groups(paths)) {
      for (let index = start; index < end; index++) {
        const item = items[index];
        const before = this.#progress.bytes;
        if (++this.#progress.entries % 256 === 0) await this.#pause();
        if (item.type === "special") {
          const path = keyToPath(item.key);
          this.#issues.add(path, "special", `${path} is a device, socket or FIFO, and was skipped`);
          continue;
        }
        const file = files.get(index - start);
        const usual = (old: EntryRecord | undefined): Promise<Outcome> =>
          file && !old ? packer.packRead(item, file, time) : packer.pack(item, old);
        try {
          const old = olds?.get(item);
          const outcome = await (caller ? caller.pack(item, old, usual) : usual(old));
          this.#count(item, outcome, this.#progress.bytes - before);
        } catch (error) {
          this.#trouble(item, error);
        }
      }
    }
  }

  #isStillThere(root: Item, key: Key): boolean {
    const statsOf = (name: Key): ReturnType<typeof lstat> =>
      lstat(joinKeys(root.disk, name.slice(root.key === "" ? 0 : root.key.length + 1)));
    const stats = statsOf(key);
    if (!stats || typeOf(stats) === "special") return false;
    // Where case is ignored, a file that was renamed from Foo to foo answers to both.
    this.#seenFolded ??= new Map([...this.#seen].map((seen) => [foldName(keyToPath(seen)), seen]));
    const twin = this.#seenFolded.get(foldName(keyToPath(key)));
    return twin === undefined || statsOf(twin)?.ino !== stats.ino || (stats.nlink > 1n && !stats.isDirectory());
  }

  /** Asks the disk about each entry that the walk did not meet, so that only what is really gone is removed. */
  async #sync(root: Item, roots: Set<Key>): Promise<void> {
    const { entries } = this.#session.draft;
    for (const key of await entries.keysAt(root.key)) {
      if (this.#seen.has(key) || entries.isAdded(key)) continue;
      let nearest = key;
      while (!roots.has(nearest)) nearest = parentOf(nearest);
      if (nearest !== root.key) continue;
      try {
        if (this.#isStillThere(root, key)) continue;
      } catch (error) {
        if (isSystemError(error)) continue;
        throw error;
      }
      await entries.drop(key);
      if (++this.result.removed % 256 === 0) await this.#pause();
    }
  }

  async run(inputs: readonly string[]): Promise<void> {
    const session = this.#session;
    const options = this.#options;
    const roots = resolveInputs(inputs, options.directory);
    const [filter, stored] = await Promise.all([compileFilter(options), compilePatterns(options.noCompress)]);
    const [usual, never] = [session.packingFor(options), session.packingFor({ compress: "never" })];
    const packer = new ItemPacker(session, {
      own: this.#own,
      rehash: options.rehash ?? false,
      latestMtimeNs: options.latestMtime === undefined ? undefined : checkTime("latestMtime", options.latestMtime),
      packingFor: (path) => (stored?.(path, false) ? never : usual),
      put: (key, record) => (this.#caller ?? session.draft.entries).put(key, record),
      onBytes: (count) => this.#advance(count),
    });
    if (options.onProgress) await this.#measure(roots, filter);
    const run: Item[] = [];
    for (const item of walk(
      roots,
      filter,
      this.#hooks((directory, error) => this.#trouble(directory, error)),
    )) {
      if (run.push(item) === runLength) await this.#packRun(packer, run.splice(0));
    }
    await this.#packRun(packer, run);
    const rootKeys = new Set(roots.map(({ key }) => key));
    if (options.sync) for (const root of roots) await this.#sync(root, rootKeys);
    this.#advance(0);
  }
}

/**
 * Adds files, symlinks and directory trees to a writer. An input inside `directory` keeps its relative path, and any
 * other is stored under its last component. A missing input is an error before anything is added; what goes wrong
 * with single entries after that is reported as issues. Files that an earlier commit has, unchanged, are not read.
 */
export function addPaths(
  writer: ArchiveWriter,
  inputs: readonly string[],
  options: AddPathsOptions = {},
): Promise<AddPathsResult> {
  return packPaths(sessionOf(writer), inputs, options);
}

export function packPaths(
  session: Session,
  inputs: readonly string[],
  options: AddPathsOptions,
  hooks?: PackHooks,
): Promise<AddPathsResult> {
  return session.inTurn(async () => {
    const packer = new TreePacker(session, options, hooks);
    await packer.run(inputs);
    return packer.result;
  });
}
