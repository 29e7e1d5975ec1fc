import { defaultLimits, type EntryType, TuckboxError } from "@tuckbox/format";
import {
  Decoder,
  decodeEntry,
  Encoder,
  type EntryRecord,
  entryTypeIds,
  equalBytes,
  type Key,
  keyToPath,
  maxInlineExtents,
  type Root,
  stringOfCodes,
  writeEntry,
} from "@tuckbox/format/internal";
import { changedFields, keysBelow, type Snapshot } from "@tuckbox/reader/internal";
import type { Change } from "./tree.js";

/** An encoded entry (far smaller than an object), a record whose extents still need their table, or a removal. */
type Pending = string | EntryRecord | null;

function conflict(message: string): TuckboxError {
  return new TuckboxError("ERR_CONFLICT", message);
}

function parentOf(key: Key): Key {
  return key.slice(0, Math.max(0, key.lastIndexOf("/")));
}

function isDirectory(pending: string | EntryRecord): boolean {
  return typeof pending === "string" && pending.charCodeAt(0) === entryTypeIds.directory;
}

/** The entry table of a commit in the making: the last commit's, and the changes to it. */
export class EntryTable {
  readonly #base: Snapshot | undefined;
  readonly #onShadowed: (record: EntryRecord) => Promise<void>;
  readonly #pending = new Map<Key, Pending>();
  /** Pending entries that are no change: the very same, or the same but for a change stamp or where the content lies. */
  readonly #quiet = new Map<Key, "identical" | "equivalent">();
  /** Every directory above a pending entry, and perhaps some whose entries have gone again. */
  readonly #parents = new Set<Key>();
  readonly #scratch = new Encoder();
  #nextLinkGroup = 1;
  #baseScanned = false;

  /** `onShadowed` hears of each entry of `base` whose content drops out of the table. */
  constructor(base: Snapshot | undefined, onShadowed: (record: EntryRecord) => Promise<void> = async () => undefined) {
    this.#base = base;
    this.#onShadowed = onShadowed;
  }

  counts(): { entriesWritten: number; entriesRemoved: number } {
    let entriesRemoved = 0;
    for (const pending of this.#pending.values()) if (pending === null) entriesRemoved++;
    return { entriesWritten: this.#pending.size - entriesRemoved - this.#quiet.size, entriesRemoved };
  }

  /** Whether this writer has added an entry there. */
  isAdded(key: Key): boolean {
    return Boolean(this.#pending.get(key));
  }

  async get(key: Key): Promise<EntryRecord | undefined> {
    const pending = this.#pending.get(key);
    if (pending === undefined) return (await this.#base?.find(key))?.record;
    if (typeof pending !== "string") return pending ?? undefined;
    return decodeEntry(new Decoder(new Encoder().key(pending).view(), "entry"), defaultLimits);
  }

  #pendingBelow(key: Key): Key[] {
    if (key !== "" && !this.#parents.has(key)) return [];
    const [prefix] = keysBelow(key);
    const keys: Key[] = [];
    for (const [other, pending] of this.#pending) if (pending && other.startsWith(prefix)) keys.push(other);
    return keys;
  }

  /** The keys at and below `key`; all of them for the empty key. */
  async keysAt(key: Key): Promise<Key[]> {
    const keys = this.#pendingBelow(key);
    if (key !== "" && (await this.get(key))) keys.push(key);
    const [from, to] = keysBelow(key);
    for await (const { node } of this.#base?.entries.leaves(from, to) ?? []) {
      for (const other of node.keys) if (other.startsWith(from) && !this.#pending.has(other)) keys.push(other);
    }
    return keys;
  }

  /** Refuses an entry that clashes with another from this writer: unlike one from an earlier commit, that would be lost. */
  check(key: Key, type: EntryType): void {
    const pending = this.#pending.get(key);
    if (pending && !(type === "directory" && isDirectory(pending)))
      throw conflict(`"${keyToPath(key)}" has been added already`);
    if (type !== "directory" && this.#parents.has(key) && this.#pendingBelow(key).length > 0) {
      throw conflict(`"${keyToPath(key)}" cannot be a ${type}: entries have been added below it`);
    }
    for (let parent = parentOf(key); parent !== "" && !this.#parents.has(parent); parent = parentOf(parent)) {
      const above = this.#pending.get(parent);
      if (above && !isDirectory(above))
        throw conflict(`"${keyToPath(key)}" cannot be added: "${keyToPath(parent)}" is not a directory`);
    }
  }

  #encode(record: EntryRecord): string {
    this.#scratch.length = 0;
    return stringOfCodes(writeEntry(this.#scratch, record).view());
  }

  /** Adds an entry. It shadows whatever the last commit has in its way: at its path, below a file, or as a file above it. */
  async put(key: Key, record: EntryRecord): Promise<void> {
    this.check(key, record.type);
    const value = record.extents.length > maxInlineExtents ? record : this.#encode(record);
    if (this.#base) await this.#makeWay(this.#base, key, record, value);
    this.#pending.set(key, value);
    this.#nextLinkGroup = Math.max(this.#nextLinkGroup, (record.linkGroup ?? 0) + 1);
    if (record.type !== "directory" && this.#parents.has(key)) this.#forgetParents(key);
    for (let parent = parentOf(key); parent !== "" && !this.#parents.has(parent); parent = parentOf(parent))
      this.#parents.add(parent);
  }

  #forgetParents(key: Key): void {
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
      this.#quiet.set(key, value === this.#encode(old) ? "identical" : "equivalent");
    }
  }

  /** Removes one entry, and not what is below it. `moved` says that its content lives on under another path. */
  async drop(key: Key, moved = false): Promise<void> {
    const old = (await this.#base?.find(key))?.record;
    if (old && !moved) await this.#onShadowed(old);
    this.#quiet.delete(key);
    if (old) this.#pending.set(key, null);
    else this.#pending.delete(key);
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
    const keys = [...pending.keys()].filter((key) => this.#quiet.get(key) !== "identical").sort();
    const tables = new Map<Key, Root>();
    for (const key of keys) {
      const record = pending.get(key);
      if (record && typeof record === "object") tables.set(key, await writeExtents(record));
    }
    const encoded = (key: Key, value: Pending | undefined): string | undefined =>
      value && typeof value === "object"
        ? this.#encode({ ...value, extents: [], extentTable: tables.get(key) })
        : (value ?? undefined);
    return (function* (): Generator<Change> {
      for (const key of keys) yield [key, encoded(key, pending.get(key))];
    })();
  }
}
