import { type EntryRecord, type Extent, hole, type Key, type VolumeRecord } from "@tuckbox/format/internal";
import { floorIndex, type Snapshot, type StoredEntry } from "@tuckbox/reader/internal";
import { idOf } from "./layout.js";

/** Gives volumes the numbers that they have in the snapshot that is being made. */
export class Numbering {
  readonly #numbers = new Map<string, number>();
  /** A volume that is still being filled has no record yet. */
  readonly #volumes: { id: string; record?: VolumeRecord }[] = [];

  reserve(id: string): number {
    const number = this.#numbers.get(id) ?? this.#volumes.push({ id });
    this.#numbers.set(id, number);
    return number;
  }

  numberOf(record: VolumeRecord): number {
    const number = this.reserve(idOf(record));
    this.#volumes[number - 1].record = record;
    return number;
  }

  idAt(number: number): string {
    return this.#volumes[number - 1].id;
  }

  recordAt(number: number): VolumeRecord | undefined {
    return this.#volumes[number - 1].record;
  }
}

/** Carries entries over from another snapshot. */
export class Borrower {
  readonly snapshot: Snapshot;
  readonly #numbers: Map<number, number>;
  #leaf: Awaited<ReturnType<Snapshot["entries"]["find"]>>;

  private constructor(snapshot: Snapshot, numbers: Map<number, number>) {
    this.snapshot = snapshot;
    this.#numbers = numbers;
  }

  static async open(
    snapshot: Snapshot,
    numbering: Numbering,
    accepts: (record: VolumeRecord) => boolean,
  ): Promise<Borrower> {
    const numbers = new Map([[hole, hole]]);
    for await (const [number, record] of snapshot.volumeRecords()) {
      if (accepts(record)) numbers.set(number, numbering.numberOf(record));
    }
    return new Borrower(snapshot, numbers);
  }

  /** Quickest in path order, when most entries are in the same page as the one before. */
  async find(key: Key): Promise<StoredEntry | undefined> {
    const keys = this.#leaf?.node.keys;
    if (!keys || key < keys[0] || key > keys[keys.length - 1]) this.#leaf = await this.snapshot.entries.floor(key);
    if (!this.#leaf) return undefined;
    const { node, link } = this.#leaf;
    const index = floorIndex(node.keys, key);
    return node.keys[index] === key ? this.snapshot.entryAt({ node, link, index }) : undefined;
  }

  /** Renumbers the extents of a freshly decoded entry in place. Gives `undefined` if it needs a volume that was not accepted. */
  async adopt(record: EntryRecord): Promise<EntryRecord | undefined> {
    const extents: Extent[] = record.extentTable ? await this.snapshot.allExtents(record) : record.extents;
    for (const extent of extents) {
      const volume = this.#numbers.get(extent.volume);
      if (volume === undefined) return undefined;
      extent.volume = volume;
    }
    record.extents = extents;
    record.extentTable = undefined;
    return record;
  }
}
