import type { Decoder } from "./decoder.js";
import type { Encoder } from "./encoder.js";

/** `length` bytes at `offset` in a volume's content stream. Volume 0 is the archive itself. */
export interface Extent {
  /** {@link hole} for a run of zeros that is stored nowhere. */
  volume: number;
  offset: number;
  length: number;
}

export const hole = -1;

/** `length` is given for the last inline extent of an entry, which does not store it. */
export function readExtent(from: Decoder, length?: number): Extent {
  const volume = from.varint() - 1;
  const extent = { volume, offset: volume === hole ? 0 : from.varint(), length: length ?? from.varint() };
  return extent.length > 0 ? extent : from.fail("an extent is empty");
}

export function writeExtent(to: Encoder, extent: Extent, withLength = true): Encoder {
  to.varint(extent.volume + 1);
  if (extent.volume !== hole) to.varint(extent.offset);
  return withLength ? to.varint(extent.length) : to;
}

/** Appends an extent to a list, merging it with the last where it continues that (FORMAT.md §14). */
export function appendExtent(extents: Extent[], volume: number, offset: number, length: number): void {
  const last = extents.at(-1);
  if (last?.volume === volume && (volume === hole || last.offset + last.length === offset)) last.length += length;
  else extents.push({ volume, offset: volume === hole ? 0 : offset, length });
}
