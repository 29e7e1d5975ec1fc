import { type BigIntStats, closeSync, fstatSync, lstatSync, readSync } from "node:fs";
import type { Packing } from "@tuckbox/block/internal";
import type { EntryMetadata } from "@tuckbox/format";
import { type EntryRecord, equalBytes, type Key, keyToPath } from "@tuckbox/format/internal";
import { changedFields, contentHash } from "@tuckbox/reader/internal";
import { type Content, openInput, type Session } from "@tuckbox/writer/internal";
import { type FileStats, hashFile, isAsBefore, onDisk, openForReading, readLink, typeOf } from "./disk.js";
import type { Item } from "./inputs.js";
import { LinkGroups } from "./link-groups.js";
import type { OwnFiles } from "./own-files.js";
import type { SmallFile } from "./small-files.js";
import { matchesStamp, stampOf } from "./stamps.js";

/** How an item went. `changed` is stored but suspect; `replaced` had become another kind of thing, and is not stored. */
export type Outcome = "stored" | "unchanged" | "own" | "changed" | "replaced";

export interface ItemOptions {
  own: OwnFiles;
  rehash: boolean;
  latestMtimeNs: bigint | undefined;
  packingFor(path: string): Packing;
  put(key: Key, record: EntryRecord): Promise<void> | undefined;
  /** Bytes that were read, or passed over as unchanged. It may throw to stop the work. */
  onBytes(count: number): void;
}

/** Makes entries from things on disk, one at a time. System errors are thrown as they come. */
export class ItemPacker {
  readonly #session: Session;
  readonly #options: ItemOptions;
  readonly #links: LinkGroups;

  constructor(session: Session, options: ItemOptions) {
    this.#session = session;
    this.#options = options;
    this.#links = new LinkGroups(session.draft.entries);
  }

  /** What the application has said of an earlier entry at the path is kept: the disk has nothing to say to it. */
  #record(stats: FileStats, old: EntryRecord | undefined, type: EntryRecord["type"], content?: Content): EntryRecord {
    const { latestMtimeNs: latest } = this.#options;
    const { reproducible } = this.#session.parts;
    const isLate = latest !== undefined && stats.mtimeNs > latest;
    const kept: EntryMetadata | undefined = old?.type === type ? old : undefined;
    return {
      type,
      mode: type === "symlink" ? undefined : Number(stats.mode) & 0o7777,
      uid: reproducible ? undefined : Number(stats.uid),
      gid: reproducible ? undefined : Number(stats.gid),
      mtimeNs: isLate ? latest : reproducible && latest === undefined ? undefined : stats.mtimeNs,
      changeStamp: undefined,
      linkGroup: undefined,
      mimeType: kept?.mimeType,
      flags: kept?.flags,
      attributes: kept?.attributes,
      target: undefined,
      size: content?.size ?? 0,
      extents: content?.extents ?? [],
      extentTable: undefined,
      sha256: content?.sha256,
    };
  }

  async pack(item: Item, old: EntryRecord | undefined): Promise<Outcome> {
    if (item.type === "file" && old?.type !== "file") return this.#read(item, old);
    const now = Date.now();
    const stats = lstatSync(onDisk(item.disk), { bigint: true });
    const type = typeOf(stats);
    if (type !== item.type || type === "special") return "replaced";
    if (type === "file") return this.#revisit(item, old as EntryRecord, stats, now);
    const record = this.#record(stats, old, type);
    if (type === "symlink") record.target = readLink(item.disk);
    else if (old?.type === type && this.#options.own.areIn(stats)) record.mtimeNs = old.mtimeNs;
    if (old && changedFields(old, record).length === 0) return "unchanged";
    await this.#options.put(item.key, record);
    return "stored";
  }

  /** A file that has an entry already. It is stored again only if its content has changed. */
  async #revisit(item: Item, old: EntryRecord, stats: BigIntStats, now: number): Promise<Outcome> {
    const { own, rehash, onBytes } = this.#options;
    const { base } = this.#session.draft;
    if (own.has(stats)) return "own";
    const stamped = !rehash && matchesStamp(old, stats);
    if (!stamped) {
      // With the same size and mtime it is most likely the same, and hashing costs less than storing.
      const likely = base && old.size === Number(stats.size) && (old.mtimeNs === stats.mtimeNs || !old.sha256);
      const actual = likely && (await hashFile(item.disk, () => onBytes(0)));
      const same =
        actual &&
        equalBytes(actual, await contentHash(base, old)) &&
        isAsBefore(stats, lstatSync(onDisk(item.disk), { bigint: true }));
      if (!same) return this.#read(item, old);
    }
    onBytes(old.size);
    const record = this.#record(stats, old, "file", old);
    if (stats.nlink > 1n) record.linkGroup = await this.#links.groupOf(stats, old);
    const unchanged = record.linkGroup === old.linkGroup && changedFields(old, record).length === 0;
    if (unchanged && stamped) return "unchanged";
    await this.#options.put(item.key, { ...record, extentTable: old.extentTable, changeStamp: stampOf(stats, now) });
    return unchanged ? "unchanged" : "stored";
  }

  async #read({ key, disk }: Item, old: EntryRecord | undefined): Promise<Outcome> {
    const { own, onBytes, packingFor } = this.#options;
    const session = this.#session;
    const now = Date.now();
    const fd = openForReading(disk);
    try {
      const stats = fstatSync(fd, { bigint: true });
      if (!stats.isFile()) return "replaced";
      if (own.has(stats)) return "own";
      const size = Number(stats.size);
      let total = 0;
      let ended = false;
      const read = (into: Uint8Array): number => {
        // A file that keeps growing is cut off once it is plain that it has grown.
        if (ended || total > size + 2 ** 26) return 0;
        const count = readSync(fd, into, 0, into.length, null);
        total += count;
        ended = total === size && count < into.length;
        onBytes(count);
        return count;
      };
      const path = keyToPath(key);
      const content = await session.ingest(read, packingFor(path), path, old?.mimeType);
      const steady = content.size === size && isAsBefore(stats, fstatSync(fd, { bigint: true }));
      const record = this.#record(stats, old, "file", content);
      await (steady ? this.#putSteady(key, record, stats, old, now) : this.#options.put(key, record));
      return steady ? "stored" : "changed";
    } finally {
      closeSync(fd);
    }
  }

  /** For a file that did not change while it was read, from `now` on. */
  #putSteady(
    key: Key,
    record: EntryRecord,
    stats: FileStats,
    old: EntryRecord | undefined,
    now: number,
  ): Promise<void> | undefined {
    if (!this.#session.parts.reproducible) record.changeStamp = stampOf(stats, now);
    if (stats.nlink <= 1n) return this.#options.put(key, record);
    const sameContent = old?.sha256 && record.sha256 && equalBytes(old.sha256, record.sha256);
    return this.#links
      .groupOf(stats, sameContent ? old : undefined)
      .then((linkGroup) => this.#options.put(key, { ...record, linkGroup }));
  }

  /** For a file that has no entry yet, and was read after `now`. */
  async packRead({ key }: Item, { stats, bytes, hash }: SmallFile, now: number): Promise<Outcome> {
    const { own, onBytes, packingFor } = this.#options;
    if (own.has(stats)) return "own";
    const size = bytes.length;
    onBytes(size);
    const path = keyToPath(key);
    const placing = this.#session.ingestWhole(bytes, hash, packingFor(path), path);
    const place = placing instanceof Promise ? await placing : placing;
    const content = place
      ? { size, extents: [{ volume: place.volume, offset: place.offset, length: size }], sha256: hash }
      : await this.#session.ingest(openInput(bytes).read, packingFor(path), path);
    const putting = this.#putSteady(key, this.#record(stats, undefined, "file", content), stats, undefined, now);
    if (putting) await putting;
    return "stored";
  }
}
