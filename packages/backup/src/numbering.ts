import { type EntryRecord, type Extent, hole, type VolumeRecord } from "@tuckbox/format/internal";
import type { Snapshot } from "@tuckbox/reader/internal";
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
