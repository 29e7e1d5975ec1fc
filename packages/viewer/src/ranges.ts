/** The bytes from `start` up to `end`. `partial` says that they were asked for as a range. */
export interface Stretch {
  start: number;
  end: number;
  partial: boolean;
}

/**
 * What a Range header asks of `size` bytes, or undefined if that lies outside them. A header that is absent or
 * malformed, or that asks for several ranges, gets the whole, as RFC 9110 allows.
 */
export function resolveRange(header: string | null | undefined, size: number): Stretch | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(header ?? "") ?? [];
  if (first ? last && Number(last) < Number(first) : !last) return { start: 0, end: size, partial: false };
  const start = first ? Number(first) : Math.max(0, size - Number(last));
  const end = first && last ? Math.min(size, Number(last) + 1) : size;
  return start < end ? { start, end, partial: true } : undefined;
}
