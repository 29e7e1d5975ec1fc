import type { Chunk } from "@tuckbox/reader/internal";

const pageBits = 10;
const pageMask = 2 ** pageBits - 1;

/** Chunk i has 32 bytes of `hashes`, and its volume and length in `fields`. */
interface ChunkPage {
  hashes: Uint8Array;
  offsets: Float64Array;
  fields: Float64Array;
  listed: Uint8Array;
}

/** Chunks by hash, in typed arrays: about 65 bytes each, and nothing for the collector to walk. */
export class ChunkIndex {
  readonly #pages: ChunkPage[] = [];
  /** Open addressing. A slot holds a chunk's number plus 1. */
  #slots = new Uint32Array(256);
  #count = 0;
  /** Hashes may come from someone else's archive, and must not be able to pile up on one slot. */
  readonly #seed = (Math.random() * 2 ** 32) | 1;

  #home(hash: Uint8Array, start: number): number {
    let mixed = this.#seed;
    for (let i = start; i < start + 32; i += 2) {
      mixed = Math.imul(mixed ^ hash[i] ^ (hash[i + 1] << 8), 0x9e3779b1);
      mixed ^= mixed >>> 15;
    }
    return mixed & (this.#slots.length - 1);
  }

  /** The slot that has this hash, or the free one where it belongs. */
  #slotOf(hash: Uint8Array, start: number): number {
    for (let slot = this.#home(hash, start); ; slot = (slot + 1) & (this.#slots.length - 1)) {
      const number = this.#slots[slot] - 1;
      if (number < 0) return slot;
      const { hashes } = this.#pages[number >>> pageBits];
      const at = 32 * (number & pageMask);
      let same = 0;
      while (same < 32 && hashes[at + same] === hash[start + same]) same++;
      if (same === 32) return slot;
    }
  }

  #link(number: number): void {
    const slot = this.#slotOf(this.#pages[number >>> pageBits].hashes, 32 * (number & pageMask));
    if (this.#slots[slot] === 0) this.#slots[slot] = number + 1;
  }

  #chunk(number: number): Chunk {
    const { hashes, offsets, fields } = this.#pages[number >>> pageBits];
    const i = number & pageMask;
    // `trunc` gives V8 small integers, where doubles would change the shape of every extent, and undo its compiling.
    return {
      volume: Math.trunc(fields[2 * i]),
      offset: Math.trunc(offsets[i]),
      length: Math.trunc(fields[2 * i + 1]),
      hash: hashes.subarray(32 * i, 32 * i + 32),
    };
  }

  /** The first chunk that was added with this hash. */
  find(hash: Uint8Array): Chunk | undefined {
    const number = this.#slots[this.#slotOf(hash, 0)] - 1;
    return number < 0 ? undefined : this.#chunk(number);
  }

  /** `listed` marks it for the chunk table. */
  add({ volume, offset, length, hash }: Chunk, listed: boolean): void {
    const i = this.#count & pageMask;
    if (i === 0) {
      const size = 2 ** pageBits;
      this.#pages.push({
        hashes: new Uint8Array(32 * size),
        offsets: new Float64Array(size),
        fields: new Float64Array(2 * size),
        listed: new Uint8Array(size),
      });
    }
    const page = this.#pages[this.#pages.length - 1];
    page.hashes.set(hash, 32 * i);
    page.offsets[i] = offset;
    page.fields[2 * i] = volume;
    page.fields[2 * i + 1] = length;
    page.listed[i] = listed ? 1 : 0;
    this.#link(this.#count++);
    if (this.#count * 3 > this.#slots.length * 2) {
      this.#slots = new Uint32Array(this.#slots.length * 2);
      for (let number = 0; number < this.#count; number++) this.#link(number);
    }
  }

  /** The marked chunks in table order, one for each place. */
  *listed(): Generator<Chunk> {
    const numbers: number[] = [];
    for (let number = 0; number < this.#count; number++) {
      if (this.#pages[number >>> pageBits].listed[number & pageMask]) numbers.push(number);
    }
    const volume = (number: number): number => this.#pages[number >>> pageBits].fields[2 * (number & pageMask)];
    const offset = (number: number): number => this.#pages[number >>> pageBits].offsets[number & pageMask];
    const order = (a: number, b: number): number => volume(a) - volume(b) || offset(a) - offset(b);
    numbers.sort(order);
    for (let i = 0; i < numbers.length; i++) {
      if (i === 0 || order(numbers[i - 1], numbers[i]) !== 0) yield this.#chunk(numbers[i]);
    }
  }
}
