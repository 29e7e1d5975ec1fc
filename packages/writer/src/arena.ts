import { Encoder, type EntryRecord, writeEntry } from "@tuckbox/format/internal";

const slabLength = 2 ** 20;

/** Encoded entries, each known by a number. A million of them are a few dozen arrays, and nothing for the collector to walk. */
export class EntryArena {
  readonly #slabs = [new Encoder(1024)];
  /** For each entry: its slab, and where it starts there. It ends where the next one starts, or with the slab. */
  readonly #slabOf: number[] = [];
  readonly #starts: number[] = [];

  add(record: EntryRecord): number {
    let slab = this.#slabs[this.#slabs.length - 1];
    if (slab.length > slabLength - 4096) {
      slab = new Encoder(slabLength);
      this.#slabs.push(slab);
    }
    this.#starts.push(slab.length);
    this.#slabOf.push(this.#slabs.length - 1);
    writeEntry(slab, record);
    return this.#starts.length - 1;
  }

  get(number: number): Uint8Array {
    const slab = this.#slabOf[number];
    const isLast = number + 1 === this.#starts.length || this.#slabOf[number + 1] !== slab;
    return this.#slabs[slab].view(this.#starts[number], isLast ? undefined : this.#starts[number + 1]);
  }
}
