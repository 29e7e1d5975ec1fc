import { appendExtent, type Extent, hole } from "@tuckbox/format/internal";
import { floorIndex } from "@tuckbox/reader/internal";

/** The stretches of one content stream that entries still use, and where each is in the stream that they are copied to. */
export class LiveRanges {
  #starts: number[] = [];
  #ends: number[] = [];
  readonly #targets: number[] = [];

  add(offset: number, length: number): void {
    const last = this.#ends.length - 1;
    if (this.#ends[last] === offset) this.#ends[last] += length;
    else {
      this.#starts.push(offset);
      this.#ends.push(offset + length);
    }
  }

  /** Sorts and joins the ranges, and ends one at each of `cuts`. Call it once, after the last `add`. */
  settle(cuts: readonly number[]): void {
    const starts = Float64Array.from(this.#starts).sort();
    const ends = Float64Array.from(this.#ends).sort();
    [this.#starts, this.#ends] = [[], []];
    for (let first = 0, i = 0, cut = 0; i < starts.length; i++) {
      if (i + 1 < starts.length && starts[i + 1] <= ends[i]) continue;
      this.#starts.push(starts[first]);
      for (; cut < cuts.length && cuts[cut] < ends[i]; cut++) {
        if (cuts[cut] <= this.#starts[this.#starts.length - 1]) continue;
        this.#ends.push(cuts[cut]);
        this.#starts.push(cuts[cut]);
      }
      this.#ends.push(ends[i]);
      first = i + 1;
    }
  }

  get length(): number {
    return this.#ends.reduce((sum, end, i) => sum + end - this.#starts[i], 0);
  }

  /** The ranges that start before `end` and have not been copied. Each is taken to go where `target` then says. */
  *take(end: number, target: () => number): Generator<[start: number, end: number]> {
    for (let i = this.#targets.length; i < this.#starts.length && this.#starts[i] < end; i++) {
      this.#targets.push(target());
      yield [this.#starts[i], this.#ends[i]];
    }
  }

  /** Where a stretch is now, in as few extents as it takes; none unless all of it has been copied. */
  map(offset: number, length: number): Extent[] {
    const extents: Extent[] = [];
    for (let at = offset, i = floorIndex(this.#starts, offset); at < offset + length; i++) {
      if (i < 0 || i >= this.#targets.length || at < this.#starts[i] || at >= this.#ends[i]) return [];
      const stop = Math.min(offset + length, this.#ends[i]);
      appendExtent(extents, 0, this.#targets[i] + at - this.#starts[i], stop - at);
      at = stop;
    }
    return extents;
  }
}

/** Rewrites a file's extents by `map`, which leaves a hole or a volume alone by giving `undefined`. */
export function mapExtents(extents: readonly Extent[], map: (extent: Extent) => Extent[] | undefined): Extent[] {
  const mapped: Extent[] = [];
  for (const extent of extents) {
    for (const { volume, offset, length } of (extent.volume === hole ? undefined : map(extent)) ?? [extent]) {
      appendExtent(mapped, volume, offset, length);
    }
  }
  return mapped;
}
