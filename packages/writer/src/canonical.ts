import type { SlotOptions } from "@tuckbox/crypto";
import { type Random, sha256 } from "@tuckbox/crypto/internal";
import { UsageError } from "@tuckbox/format";
import { concatBytes, Encoder } from "@tuckbox/format/internal";
import type { SinkTarget } from "@tuckbox/storage";
import { fixedChunks, longestChunk } from "./chunker.js";
import { type CreateOptions, createSession } from "./create.js";
import { ArchiveWriter } from "./writer.js";

/** The inputs of CANONICAL.md that ordinary options do not have. */
export interface CanonicalOptions extends CreateOptions {
  seed: Uint8Array;
  /** None for an unencrypted archive. */
  slots: SlotOptions[];
  chunkSize: number;
  pageSize: number;
}

function seededRandom(seed: Uint8Array): Random {
  let stream: Uint8Array = new Uint8Array(0);
  let counter = 0;
  return (length) => {
    while (stream.length < length)
      stream = concatBytes([stream, sha256(new Encoder().bytes(seed).u64(counter++).view())]);
    const taken = stream.slice(0, length);
    stream = stream.subarray(length);
    return taken;
  };
}

/** A writer in the canonical profile, for tests alone: its keys follow from the seed. Add entries in path order. */
export async function createCanonical(target: SinkTarget, options: CanonicalOptions): Promise<ArchiveWriter> {
  const { seed, slots, blockSize, chunkSize, pageSize, ...rest } = options;
  if (!(chunkSize >= 1 && chunkSize <= longestChunk))
    throw new UsageError(`the chunk size must be from 1 to ${longestChunk}`);
  const profile = { random: seededRandom(seed), chunker: fixedChunks(chunkSize), pageSize, slots, blockSize };
  return new ArchiveWriter(
    await createSession(
      target,
      { codec: "none", compress: "always", encrypt: slots.length > 0, ...slots[0], ...rest },
      profile,
    ),
  );
}
