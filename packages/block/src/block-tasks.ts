import { sha256 } from "@tuckbox/crypto/internal";
import type { CodecName, Limits } from "@tuckbox/format";
import type { BlockCoder, DataPlace, Sealed, SealJob, Suite } from "./block.js";

/** A block, and how long its frame is. */
export interface FramedPlace extends DataPlace {
  frameLength: number;
}

/** Leaves out whatever else `place` has, which a thread has no use for. */
export function framed({ position, length, hash }: DataPlace, frameLength: number): FramedPlace {
  return { position, length, hash, frameLength };
}

/** `buffer` holds the frames end to end from `start` on, and takes their content end to end from 0. */
export interface OpenTask {
  buffer: Uint8Array;
  start: number;
  blocks: FramedPlace[];
  limits: Limits;
  /** For a thread, if the block is not of the archive that it was set up for. */
  suite?: Suite;
}

/** `bounds` has the start and the end of each stretch of `bytes` that is to be hashed. */
export interface HashTask {
  bytes: Uint8Array;
  bounds: number[];
}

export type BlockTask = SealJob | OpenTask | HashTask;
export type BlockResult = Sealed | CodecName | Uint8Array;

/** Where frames must start so that no content overwrites a later one, and how long the buffer must then be. */
export function layOut(blocks: readonly FramedPlace[]): { start: number; frameBytes: number; length: number } {
  let [start, frameBytes, contentBytes] = [0, 0, 0];
  for (const { frameLength, length } of blocks) {
    start = Math.max(start, contentBytes - frameBytes);
    frameBytes += frameLength;
    contentBytes += length;
  }
  return { start, frameBytes, length: Math.max(start + frameBytes, contentBytes) };
}

/** Gives the codec of the last block. */
export async function openInPlace(coder: BlockCoder, { buffer, start, blocks, limits }: OpenTask): Promise<CodecName> {
  let codec: CodecName = "none";
  for (let i = 0, from = start, to = 0; i < blocks.length; from += blocks[i].frameLength, to += blocks[i++].length) {
    const frame = buffer.subarray(from, from + blocks[i].frameLength);
    ({ codec } = await coder.openData(frame, blocks[i], limits, buffer.subarray(to)));
  }
  return codec;
}

/** Gives the hashes end to end. */
export function hashAll({ bytes, bounds }: HashTask): Uint8Array {
  const hashes = new Uint8Array(16 * bounds.length);
  for (let i = 0; i < bounds.length; i += 2) hashes.set(sha256(bytes.subarray(bounds[i], bounds[i + 1])), 16 * i);
  return hashes;
}
