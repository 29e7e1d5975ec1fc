import { randomBytes } from "node:crypto";
import { mkdirSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Credentials } from "@tuckbox/crypto";
import { Blobs } from "./blobs.js";
import { ChunkList } from "./chunk-list.js";
import { findConfig, noRepository, unlockConfig } from "./config.js";
import { putIndex } from "./indexes.js";
import { named, sizeOf } from "./layout.js";
import { storeAt } from "./location.js";

const chunkLength = 64 * 1024;

/**
 * Makes a repository in a directory look as if it held so many more chunks: real indexes of random hashes, and sparse
 * files in place of their volumes. The next backup that reads a file loads them all into its state database.
 */
export async function addSyntheticVolumes(
  directory: string,
  credentials: Credentials,
  chunks: number,
  chunksPerVolume = 1024,
): Promise<void> {
  const store = await storeAt(directory);
  const found = await findConfig(store);
  if (!found) throw noRepository(store);
  const blobs = new Blobs(store, await unlockConfig(found.bytes, credentials));
  mkdirSync(join(directory, "data"), { recursive: true });
  for (let left = chunks; left > 0; left -= chunksPerVolume) {
    const count = Math.min(left, chunksPerVolume);
    const [archiveId, hashes] = [randomBytes(16), randomBytes(32 * count)];
    const id = archiveId.toString("hex");
    const record = {
      archiveId,
      commit: { offset: count * chunkLength, length: 400, hash: randomBytes(32) },
      name: `${id}.tuck`,
    };
    const list = new ChunkList();
    for (let at = 0; at < hashes.length; at += 32) list.add(hashes.subarray(at, at + 32), chunkLength);
    await putIndex(blobs, { record, chunks: list });
    const path = join(directory, named("data", id));
    writeFileSync(path, "");
    truncateSync(path, sizeOf(record, blobs.encrypted));
  }
  await blobs.close();
}
