import type { ByteRange } from "@tuckbox/format";

export function endOf(range: ByteRange): number {
  return range.offset + range.length;
}

/** Gives a length of 0 or less if the two do not overlap. */
export function overlap(a: ByteRange, b: ByteRange): ByteRange {
  const offset = Math.max(a.offset, b.offset);
  return { offset, length: Math.min(endOf(a), endOf(b)) - offset };
}

export function lengthOf(ranges: ByteRange[]): number {
  return ranges.reduce((sum, range) => sum + range.length, 0);
}

/** Sorts ranges, drops the empty ones and joins those that touch. */
export function merge(ranges: ByteRange[]): ByteRange[] {
  const merged: ByteRange[] = [];
  for (const { offset, length } of ranges.filter((range) => range.length > 0).sort((a, b) => a.offset - b.offset)) {
    const last = merged.at(-1);
    if (last && offset <= endOf(last)) last.length = Math.max(last.length, offset + length - last.offset);
    else merged.push({ offset, length });
  }
  return merged;
}

/** The index of the first range that ends after `offset`, among ranges that are sorted and apart. */
export function firstAfter(ranges: ByteRange[], offset: number): number {
  let low = 0;
  for (let high = ranges.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (endOf(ranges[middle]) > offset) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** What is left of `ranges` without `holes`. */
export function subtract(ranges: ByteRange[], holes: ByteRange[]): ByteRange[] {
  const sorted = merge(holes);
  const left: ByteRange[] = [];
  for (const range of ranges) {
    let offset = range.offset;
    for (let i = firstAfter(sorted, offset); i < sorted.length && sorted[i].offset < endOf(range); i++) {
      left.push({ offset, length: sorted[i].offset - offset });
      offset = endOf(sorted[i]);
    }
    left.push({ offset, length: endOf(range) - offset });
  }
  return merge(left);
}
