import { TuckboxError } from "@tuckbox/format";
import { type EntryRecord, equalBytes, hole, type Key, keyToPath } from "@tuckbox/format/internal";
import {
  type Filter,
  type Issues,
  type Item,
  lstat,
  matchesStamp,
  type Outcome,
  type PackHooks,
} from "@tuckbox/fs/internal";
import type { StoredEntry } from "@tuckbox/reader/internal";
import type { Draft } from "@tuckbox/writer/internal";
import type { Config } from "./config.js";
import type { ContentFinder } from "./finder.js";
import type { Journal } from "./journal.js";
import { mountMark, offloadedMark } from "./layout.js";
import { Links, sharedInode } from "./links.js";
import type { Borrower } from "./numbering.js";
import { flaws, isOffloaded, pointedAt, pointerSuffix, readPointer } from "./pointer.js";
import { type Unmounted, wasMountPoint } from "./unmounted.js";

export interface RecorderParts {
  config: Config;
  entries: Draft["entries"];
  /** The last snapshot of the series. */
  previous: Borrower | undefined;
  /** Absent if what has gone from a mount point counts as deleted. */
  unmounted: Unmounted | undefined;
  journal: Journal;
  finder: ContentFinder;
  filter: Filter;
  issues: Issues;
  rehash: boolean | undefined;
  /** Whether a directory on disk is to be left out. */
  omits(disk: Key): boolean;
  isMountPoint(disk: Key): boolean;
  /** Whether the file at a path will be removed once the snapshot is published. */
  willRemove(key: Key): boolean;
  /** Awaited when the first difference from the previous snapshot comes up. */
  onChange(): Promise<void>;
}

/** A smaller file is read again sooner than it is noted in the journal. */
const worthNoting = 2 ** 20;

const mark = { [offloadedMark]: true };
const nothing = Promise.resolve(undefined);
const mounted = { [mountMark]: true };

function sameContent(a: EntryRecord, b: EntryRecord): boolean {
  return a.sha256 && b.sha256 ? equalBytes(a.sha256, b.sha256) : a.sha256 === b.sha256;
}

/** A directory's time only echoes what happened in it, such as pointers being written. */
function isSame(a: EntryRecord, b: EntryRecord): boolean {
  return (
    a === b ||
    (a.type === b.type &&
      sameContent(a, b) &&
      a.target === b.target &&
      a.mode === b.mode &&
      a.uid === b.uid &&
      a.gid === b.gid &&
      a.linkGroup === b.linkGroup &&
      (a.type === "directory" || a.mtimeNs === b.mtimeNs) &&
      isOffloaded(a) === isOffloaded(b) &&
      wasMountPoint(a) === wasMountPoint(b))
  );
}

/** Makes the entries of a snapshot from what the packer finds, and keeps count of how they differ from the last one's. */
export class Recorder implements PackHooks {
  readonly counts = { entries: 0, files: 0, bytes: 0, changed: 0, unchanged: 0, offloaded: 0 };
  /** The numbers of the volumes that entries use. */
  readonly used: Set<number> = new Set();
  readonly #parts: RecorderParts;
  /** How many entries have a path that the previous snapshot has too. */
  #matched = 0;
  readonly #links = new Links();
  /** The item that is being packed, and its previous entry. */
  #disk: Key = "";
  #earlier: EntryRecord | undefined;
  /** A bit for each entry of the previous snapshot, by its id: set if it stays just as it is. */
  readonly #kept: Uint8Array;

  constructor(parts: RecorderParts) {
    this.#parts = parts;
    this.#kept = new Uint8Array(Math.ceil((parts.previous?.snapshot.entries.count ?? 0) / 8));
  }

  /** How many entries of the previous snapshot are gone. */
  get removed(): number {
    return (this.#parts.previous?.snapshot.entries.count ?? 0) - this.#matched;
  }

  skips(item: Item): boolean {
    return this.#isExcluded(item) || this.#parts.omits(item.disk);
  }

  /** The packer has filtered all but what is named like a pointer. */
  #isExcluded(item: Item): boolean {
    return item.key.endsWith(pointerSuffix) && this.#parts.filter.excludes(item);
  }

  async #find(key: Key): Promise<StoredEntry | undefined> {
    const { previous } = this.#parts;
    const found = await previous?.find(key);
    // With a volume gone, it matches no file and no pointer.
    if (found && !(await previous?.adopt(found.record))) found.record = { type: "file", size: 0, extents: [] };
    return found;
  }

  earlier(item: Item): Promise<EntryRecord | number | undefined> {
    return this.#parts.previous ? this.#keepIfUntouched(item) : nothing;
  }

  /** Most files are as they were. They cost one bit each, unless something else calls for a new snapshot. */
  async #keepIfUntouched(item: Item): Promise<EntryRecord | number | undefined> {
    const found = await this.#find(item.key);
    if (!found || !this.#isUntouched(item, found.record)) return found?.record;
    this.#kept[Math.floor(found.id / 8)] |= 1 << (found.id % 8);
    this.counts.unchanged++;
    this.#count(found.record, true);
    return found.record.size;
  }

  #isUntouched({ key, disk, type }: Item, record: EntryRecord): boolean {
    const { rehash, willRemove } = this.#parts;
    if (type !== "file" || rehash || !record.changeStamp || record.linkGroup) return false;
    if (key.endsWith(pointerSuffix) || willRemove(key) !== isOffloaded(record)) return false;
    try {
      const stats = lstat(disk);
      if (!stats || !matchesStamp(record, stats) || stats.nlink > 1n) return false;
      return (
        (Number(stats.mode) & 0o7777) === record.mode &&
        Number(stats.uid) === record.uid &&
        Number(stats.gid) === record.gid
      );
    } catch {
      // The packer meets the same error, and reports it.
      return false;
    }
  }

  #isKept(id: number): boolean {
    return (this.#kept[Math.floor(id / 8)] & (1 << (id % 8))) !== 0;
  }

  /** Adds the entries that were on file systems which are no longer mounted, and gives their mount points. */
  async keepUnmounted(): Promise<string[]> {
    const { unmounted } = this.#parts;
    if (!unmounted || this.removed === 0) return [];
    for await (const { key, record } of unmounted.missing((id) => this.#isKept(id))) {
      const linkGroup = this.#links.groupOf("pointer", undefined, record.linkGroup);
      await this.#enter(key, { ...record, linkGroup }, record);
    }
    return unmounted.paths;
  }

  /** Adds the entries of the files that are as they were. */
  async complete(): Promise<void> {
    const { previous, entries } = this.#parts;
    for await (const page of previous?.snapshot.pages() ?? []) {
      for (const { id, key, record } of page) {
        if (this.#isKept(id)) await entries.put(key, (await previous?.adopt(record)) as EntryRecord);
      }
    }
  }

  async pack(
    item: Item,
    earlier: EntryRecord | undefined,
    usual: (earlier: EntryRecord | undefined) => Promise<Outcome>,
  ): Promise<Outcome> {
    const { journal, entries, unmounted } = this.#parts;
    if (item.type === "file") {
      if (item.key.endsWith(".tuckbox-tmp") && /(?:^|\/)\.tuckptr\.[^/]*$/.test(item.key)) return "own";
      if (item.key.endsWith(pointerSuffix) && (await this.#followPointer(item))) return "own";
    }
    if (this.#isExcluded(item)) return "own";
    if (item.type === "directory" && earlier && wasMountPoint(earlier) && (await unmounted?.isAway(item.key))) {
      await this.#enter(item.key, earlier, earlier);
      return "unchanged";
    }
    this.#disk = item.disk;
    this.#earlier = earlier;
    const noted = item.type === "file" && !journal.isEmpty ? journal.find(item.key) : undefined;
    const outcome = await usual(noted ? { ...noted, linkGroup: earlier?.linkGroup } : earlier);
    if (outcome === "unchanged" && !entries.isAdded(item.key)) await this.put(item.key, earlier as EntryRecord);
    return outcome;
  }

  put(key: Key, record: EntryRecord): Promise<void> {
    const earlier = this.#earlier;
    if (record.type === "directory") {
      const attributes = this.#parts.isMountPoint(this.#disk) ? mounted : undefined;
      return this.#enter(key, { ...record, attributes }, earlier);
    }
    if (record.type !== "file") return this.#enter(key, record, earlier);
    const isAsBefore = earlier !== undefined && sameContent(record, earlier);
    const hasNewStamp = record.changeStamp?.ctimeNs !== earlier?.changeStamp?.ctimeNs;
    if (isAsBefore ? hasNewStamp : record.size >= worthNoting) this.#parts.journal.note(key, record);
    const inode = record.linkGroup ? sharedInode(lstat(this.#disk)) : undefined;
    const linkGroup = this.#links.groupOf("file", inode, isAsBefore ? earlier.linkGroup : undefined);
    const marked = this.#parts.willRemove(key);
    const fits = marked === isOffloaded(record) && linkGroup === record.linkGroup;
    return this.#enter(key, fits ? record : { ...record, linkGroup, attributes: marked ? mark : undefined }, earlier);
  }

  async #enter(key: Key, record: EntryRecord, earlier: EntryRecord | undefined): Promise<void> {
    const { counts } = this;
    if (earlier && isSame(earlier, record)) counts.unchanged++;
    else if (counts.changed++ === 0) await this.#parts.onChange();
    await this.#parts.entries.put(key, record);
    this.#count(record, earlier !== undefined);
  }

  #count(record: EntryRecord, hadEntry: boolean): void {
    const { counts } = this;
    if (hadEntry) this.#matched++;
    if (isOffloaded(record)) counts.offloaded++;
    if (record.type === "file") counts.files++;
    counts.entries++;
    counts.bytes += record.size;
    for (const { volume } of record.extents) if (volume !== hole) this.used.add(volume);
  }

  /** Gives false if the item is to be stored as the ordinary file that it also is. */
  async #followPointer(item: Item): Promise<boolean> {
    const { key, disk } = item;
    const { config, filter, finder, issues, entries } = this.#parts;
    const target = pointedAt(key);
    if (target === undefined) return false;
    const isLeftOut = filter.excludes({ key: target, type: "file" });
    if (isLeftOut && this.#isExcluded(item)) return true;
    const pointer = readPointer(config, disk);
    const refuse = (reason: string): false => {
      const message = `${keyToPath(key)} ${reason}, so the snapshot has the pointer and not its file`;
      issues.add(keyToPath(key), "failed", message, new TuckboxError("ERR_NOT_FOUND", message));
      return false;
    };
    const beside = lstat(disk.slice(0, -pointerSuffix.length));
    if (typeof pointer === "string") {
      if (beside?.isFile() || this.#isExcluded(item)) return false;
      if (pointer !== "ordinary") return refuse(flaws[pointer]);
      // A pointer that has been emptied or overwritten is known only by its place.
      const replaced = beside ? undefined : await this.#parts.previous?.find(target);
      const isNew = replaced && isOffloaded(replaced.record) && !(await this.#parts.previous?.find(key));
      return isNew ? refuse(flaws.damaged) : false;
    }
    if (beside?.isFile() || entries.isAdded(target) || isLeftOut) return true;
    if (beside) return refuse("stands for a path that something else has taken");
    const earlier = (await this.#find(target))?.record;
    const stayed = earlier?.sha256 && equalBytes(earlier.sha256, pointer.sha256);
    const record = stayed ? { ...earlier, ...pointer, changeStamp: undefined } : await finder.find(pointer);
    if (!record) return refuse("stands for content that the repository no longer has");
    const linkGroup = this.#links.groupOf("pointer", sharedInode(lstat(disk)), stayed ? earlier.linkGroup : undefined);
    await this.#enter(target, { ...record, linkGroup, attributes: mark }, earlier);
    return true;
  }
}
