import { sha256 } from "@tuckbox/crypto/internal";
import type { CodecName, Limits } from "@tuckbox/format";
import type { BlockCoder, DataPlace, Sealed, SealJob, Suite } from "./block.js";

/** `buffer` holds the frame, and takes the content in its place. */
export interface OpenTask {
  buffer: Uint8Array;
  frameLength: number;
  place: DataPlace;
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

export async function openInPlace(
  coder: BlockCoder,
  { buffer, frameLength, place, limits }: OpenTask,
): Promise<CodecName> {
  return (await coder.openData(buffer.subarray(0, frameLength), place, limits, buffer)).codec;
}

/** Gives the hashes end to end. */
export function hashAll({ bytes, bounds }: HashTask): Uint8Array {
  const hashes = new Uint8Array(16 * bounds.length);
  for (let i = 0; i < bounds.length; i += 2) hashes.set(sha256(bytes.subarray(bounds[i], bounds[i + 1])), 16 * i);
  return hashes;
}
