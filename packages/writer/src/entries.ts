import { defaultLimits, type EntryType, TuckboxError } from "@tuckbox/format";
import {
  Decoder,
  decodeEntry,
  Encoder,
  type EntryRecord,
  entryTypeIds,
  equalBytes,
  isDirectlyIn,
  type Key,
  keyToPath,
  maxInlineExtents,
  parentOf,
  type Root,
  writeEntry,
} from "@tuckbox/format/internal";
import { changedFields, keysBelow, type Snapshot } from "@tuckbox/reader/internal";
import { EntryArena } from "./arena.js";
import { KeyMap } from "./key-map.js";
import type { Change } from "./tree.js";

/** An entry's number in the arena, a record whose extents still need their table, or a removal. */
type Pending = number | EntryRecord | null;

function conflict(message: string): TuckboxError {
  return new TuckboxError("ERR_CONFLICT", message);
}

function encode(record: EntryRecord): Uint8Array {
  return writeEntry(new Encoder(), record).view();
}

/** An entry that this writer has added, as opposed to a removal or nothing. */
function isEntry(pending: Pending | undefined): pending is number | EntryRecord {
  return pending !== undefined && pending !== null;
}

/** The entry table of a commit in the making: the last commit's, and the changes to it. */
export class EntryTable {
  readonly #base: Snapshot | undefined;
  readonly #onShadowed: (record: EntryRecord) => Promise<void>;
  readonly #pending = new KeyMap<Pending>();
  /** Pending entries that are no change: the very same, or the same but for a change stamp or where the content lies. */
  readonly #quiet = new Map<Key, "identical" | "equivalent">();
  /** Every directory above a pending entry, and perhaps some whose entries have gone again. */
  readonly #parents = new Set<Key>();
  /** Keys that have been given a file with too many extents to be inline. */
  readonly #fragmented = new Set<Key>();
  readonly #arena = new EntryArena();
  /** The directory of the entry before, with its slash. It is in `parents`, as are all above it. */
  #lastDirectory: Key | undefined;
  #nextLinkGroup = 1;
  #baseScanned = false;

  /** `onShadowed` hears of each entry of `base` whose content drops out of the table. */
  constructor(base: Snapshot | undefined, onShadowed: (record: EntryRecord) => Promise<void> = async () => undefined) {
    this.#base = base;
    this.#onShadowed = onShadowed;
  }

  counts(): { entriesWritten: number; entriesRemoved: number } {
    const counts = { entriesWritten: 0 - this.#quiet.size, entriesRemoved: 0 };
    this.#pending.forEach((pending) => {
      if (pending === null) counts.entriesRemoved++;
      else counts.entriesWritten++;
    });
    return counts;
  }

  /** Whether this writer has added an entry there. */
  isAdded(key: Key): boolean {
    return isEntry(this.#pending.get(key));
  }

  async get(key: Key): Promise<EntryRecord | undefined> {
    const pending = this.#pending.get(key);
    if (pending === undefined) return (await this.#base?.find(key))?.record;
    if (typeof pending !== "number") return pending ?? undefined;
    return decodeEntry(new Decoder(this.#arena.get(pending), "entry"), defaultLimits);
  }

  #pendingBelow(key: Key): Key[] {
    if (key !== "" && !this.#parents.has(key)) return [];
    const [prefix] = keysBelow(key);
    const keys: Key[] = [];
    this.#pending.forEach((pending, other) => {
      if (isEntry(pending) && other.startsWith(prefix)) keys.push(other);
    });
    return keys;
  }

  /** The keys at and below `key`; all of them for the empty key. */
  async keysAt(key: Key): Promise<Key[]> {
    const keys = this.#pendingBelow(key);
    if (key !== "" && (await this.get(key))) keys.push(key);
    const [from, to] = keysBelow(key);
    for await (const { node } of this.#base?.entries.leaves(from, to) ?? []) {
      for (const other of node.keys)
        if (other.startsWith(from) && this.#pending.get(other) === undefined) keys.push(other);
    }
    return keys;
  }

  /** Refuses an entry that clashes with another from this writer: unlike one from an earlier commit, that would be lost. */
  check(key: Key, type: EntryType): void {
    const pending = this.#pending.get(key);
    if (isEntry(pending) && !(type === "directory" && this.#isDirectory(pending)))
      throw conflict(`"${keyToPath(key)}" has been added already`);
    if (type !== "directory" && this.#isParent(key) && this.#pendingBelow(key).length > 0) {
      throw conflict(`"${keyToPath(key)}" cannot be a ${type}: entries have been added below it`);
    }
    if (this.#isBesideLast(key)) return;
    for (let parent = parentOf(key); parent !== "" && !this.#parents.has(parent); parent = parentOf(parent)) {
      const above = this.#pending.get(parent);
      if (isEntry(above) && !this.#isDirectory(above))
        throw conflict(`"${keyToPath(key)}" cannot be added: "${keyToPath(parent)}" is not a directory`);
    }
  }

  /** Spares hashing a key that comes in order: a directory sorts before all that is below it. */
  #isParent(key: Key): boolean {
    return !this.#pending.isPastAll(key) && this.#parents.has(key);
  }

  #isDirectory(pending: number | EntryRecord): boolean {
    return typeof pending === "number" && this.#arena.get(pending)[0] === entryTypeIds.directory;
  }

  #isBesideLast(key: Key): boolean {
    return this.#lastDirectory !== undefined && isDirectlyIn(this.#lastDirectory, key);
  }

  /**
   * Adds an entry. It shadows whatever the last commit has in its way: at its path, below a file, or as a file above it.
   * With no last commit there is nothing to wait for.
   */
  put(key: Key, record: EntryRecord): Promise<void> | undefined {
    this.check(key, record.type);
    const value = record.extents.length > maxInlineExtents ? record : this.#arena.add(record);
    if (this.#base) return this.#makeWay(this.#base, key, record, value).then(() => this.#enter(key, record, value));
    this.#enter(key, record, value);
    return undefined;
  }

  #enter(key: Key, record: EntryRecord, value: Pending): void {
    if (record.type !== "directory" && this.#isParent(key)) this.#forgetParents(key);
    this.#pending.set(key, value);
    if (value === record) this.#fragmented.add(key);
    this.#nextLinkGroup = Math.max(this.#nextLinkGroup, (record.linkGroup ?? 0) + 1);
    if (this.#isBesideLast(key)) return;
    this.#lastDirectory = key.slice(0, key.lastIndexOf("/") + 1);
    for (let parent = parentOf(key); parent !== "" && !this.#parents.has(parent); parent = parentOf(parent))
      this.#parents.add(parent);
  }

  #forgetParents(key: Key): void {
    this.#lastDirectory = undefined;
    for (const parent of this.#parents)
      if (parent === key || parent.startsWith(`${key}/`)) this.#parents.delete(parent);
  }

  async #makeWay(base: Snapshot, key: Key, record: EntryRecord, value: Pending): Promise<void> {
    const old = (await base.find(key))?.record;
    const doomed: Key[] = [];
    for (let parent = parentOf(key); parent !== "" && !this.#parents.has(parent); parent = parentOf(parent)) {
      if (((await this.get(parent))?.type ?? "directory") !== "directory") doomed.push(parent);
    }
    if (record.type !== "directory" && (old?.type ?? "directory") === "directory") {
      for await (const below of base.entries.records(...keysBelow(key))) doomed.push(below.key);
    }
    for (const other of doomed) await this.drop(other);

    this.#quiet.delete(key);
    if (!old) return;
    const sameContent =
      old.size === record.size &&
      (old.sha256 && record.sha256
        ? equalBytes(old.sha256, record.sha256)
        : JSON.stringify(await base.allExtents(old)) === JSON.stringify(await base.allExtents(record)));
    if (!sameContent) await this.#onShadowed(old);
    else if (changedFields(old, record).length === 0 && (old.linkGroup ?? 0) === (record.linkGroup ?? 0)) {
      this.#quiet.set(
        key,
        typeof value === "number" && equalBytes(this.#arena.get(value), encode(old)) ? "identical" : "equivalent",
      );
    }
  }

  /** Removes one entry, and not what is below it. `moved` says that its content lives on under another path. */
  async drop(key: Key, moved = false): Promise<void> {
    const old = (await this.#base?.find(key))?.record;
    if (old && !moved) await this.#onShadowed(old);
    this.#quiet.delete(key);
    this.#pending.set(key, old ? null : undefined);
  }

  /** A link group that no entry has. */
  async newLinkGroup(): Promise<number> {
    if (this.#base && !this.#baseScanned) {
      for await (const page of this.#base.pages()) {
        for (const { record } of page) this.#nextLinkGroup = Math.max(this.#nextLinkGroup, (record.linkGroup ?? 0) + 1);
      }
    }
    this.#baseScanned = true;
    return this.#nextLinkGroup++;
  }

  /** The changes in key order. `writeExtents` is asked, in that order, for the table of each file that needs one. */
  async changes(writeExtents: (record: EntryRecord) => Promise<Root>): Promise<Iterable<Change>> {
    const pending = this.#pending;
    const arena = this.#arena;
    for (const [key, kind] of this.#quiet) {
      if (kind !== "identical") continue;
      pending.set(key, undefined);
      this.#quiet.delete(key);
    }
    const tables = new Map<Key, Root>();
    for (const key of [...this.#fragmented].sort()) {
      const record = pending.get(key);
      if (record && typeof record === "object") tables.set(key, await writeExtents(record));
    }
    return pending.sorted((key, value): Change => {
      if (typeof value === "number") return [key, arena.get(value)];
      return [key, value ? encode({ ...value, extents: [], extentTable: tables.get(key) }) : undefined];
    });
  }
}
