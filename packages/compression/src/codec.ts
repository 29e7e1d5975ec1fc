import type { CodecName } from "@tuckbox/format";

export type CompressingCodec = Exclude<CodecName, "none">;

/** Inputs may be views on shared memory. Results are the caller's to keep. */
export interface Codec {
  /** The result may be longer than `data`. `level` is within {@link levels}. */
  compress(data: Uint8Array, level: number): Uint8Array;
  /**
   * Gives exactly `length` bytes or throws a `CompressionError`, and spends little more memory than that (B8).
   * `room` is `length` bytes that the result may be written to, by a library that can.
   */
  decompress(body: Uint8Array, length: number, room?: Uint8Array): Uint8Array;
}

/** A library's side of a codec. It bounds its output, but may give too few bytes, any error, and views. */
export interface Backend extends Codec {
  library: string;
}

export type Loaders = Record<CompressingCodec, () => Promise<Backend>>;

/** The levels of each codec, on its own scale. */
export const levels: Record<CodecName, { min: number; max: number; default: number }> = {
  none: { min: 0, max: 0, default: 0 },
  zstd: { min: -7, max: 22, default: 3 },
  lz4: { min: 1, max: 1, default: 1 },
  deflate: { min: 1, max: 9, default: 6 },
  brotli: { min: 0, max: 11, default: 5 },
  snappy: { min: 1, max: 1, default: 1 },
};
