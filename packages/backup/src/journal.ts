import { type EntryRecord, fromHex, hole, type Key, toHex, type VolumeRecord } from "@tuckbox/format/internal";
import type { Inventory } from "./inventory.js";
import { idOf } from "./layout.js";
import type { Numbering } from "./numbering.js";
import type { State } from "./state.js";

/** A file's row. An extent names its volume by id, or by nothing if it is a hole. */
interface Row {
  stamp: [ctimeNs: string, inode: string, mtimeNs: string];
  size: number;
  sha256: string;
  extents: [volume: string, offset: number, length: number][];
}

/**
 * Files that have been read since the last snapshot of a series, by a run that was broken off or had nothing to
 * publish. It spares the next run from reading them again.
 */
export class Journal {
  readonly #state: State;
  readonly #series: string;
  readonly #numbering: Numbering;
  readonly #inventory: Inventory;
  readonly #noted: [Key, string][] = [];
  #volumes: Map<string, VolumeRecord> | undefined;
  readonly isEmpty: boolean;

  constructor(state: State, series: string, numbering: Numbering, inventory: Inventory) {
    this.#state = state;
    this.#series = series;
    this.#numbering = numbering;
    this.#inventory = inventory;
    this.isEmpty = !state.hasFiles(series);
  }

  note(key: Key, { changeStamp, mtimeNs, size, sha256, extents }: EntryRecord): void {
    if (!changeStamp || !sha256) return;
    const row: Row = {
      stamp: [String(changeStamp.ctimeNs), String(changeStamp.inode), String(mtimeNs)],
      size,
      sha256: toHex(sha256),
      extents: extents.map(({ volume, offset, length }) => [
        volume === hole ? "" : this.#numbering.idAt(volume),
        offset,
        length,
      ]),
    };
    this.#noted.push([key, JSON.stringify(row)]);
  }

  /** A row may name a volume that never reaches the store; it is then of no use, and does no harm. */
  flush(): void {
    this.#state.putFiles(this.#series, this.#noted.splice(0));
  }

  clear(): void {
    this.#state.clearFiles(this.#series);
  }

  #recordOf(id: string): VolumeRecord | undefined {
    if (!this.#volumes) {
      const volumes = new Map<string, VolumeRecord>();
      this.#state.eachVolume((_, record) => this.#inventory.has(record) && volumes.set(idOf(record), record));
      this.#volumes = volumes;
    }
    return this.#volumes.get(id);
  }

  /** Enough of an entry to tell whether the file is as it was, and to store it if so. */
  find(key: Key): EntryRecord | undefined {
    const found = this.#state.findFile(this.#series, key);
    if (found === undefined) return undefined;
    const { stamp, size, sha256, extents }: Row = JSON.parse(found);
    const [ctimeNs, inode, mtimeNs] = stamp.map(BigInt);
    const record: EntryRecord = {
      type: "file",
      changeStamp: { ctimeNs, inode },
      mtimeNs,
      size,
      sha256: fromHex(sha256),
      extents: [],
    };
    for (const [id, offset, length] of extents) {
      const volume = id === "" ? undefined : this.#recordOf(id);
      if (id !== "" && !volume) return undefined;
      record.extents.push({ volume: volume ? this.#numbering.numberOf(volume) : hole, offset, length });
    }
    return record;
  }
}
