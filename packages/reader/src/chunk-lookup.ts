import { createSha256, sha256 } from "@tuckbox/crypto/internal";
import type { TaskOptions } from "@tuckbox/format";
import { checkLimit, type EntryRecord, type Extent, equalBytes, fromHex, hole, toHex } from "@tuckbox/format/internal";
import { type Archive, type EntryRef, snapshotOf, storedFile } from "./archive.js";
import { allChunks, type Chunk, chunkKey, listedChunks, wholeFileChunk } from "./chunks.js";
import { checkContentHash, type Snapshot } from "./snapshot.js";

/** One chunk of a file. */
export interface ChunkInfo {
  /** Where it starts in the file. */
  offset: number;
  length: number;
  /** SHA-256, in hexadecimal. */
  hash: string;
}

type Options = Pick<TaskOptions, "signal">;

function asFile(extent: Extent): EntryRecord {
  return { type: "file", size: extent.length, extents: [extent] };
}

/**
 * Lists the chunks of a file, in order; holes have none. Where the writer noted no hash for a stretch, the
 * stretch is read and hashed as one chunk.
 */
export async function listChunks(archive: Archive, entry: EntryRef, { signal }: Options = {}): Promise<ChunkInfo[]> {
  const snapshot = snapshotOf(archive);
  const record = await storedFile(archive, entry);
  const chunks: ChunkInfo[] = [];
  let position = 0;
  for await (const { volume, offset, length } of snapshot.extents(record)) {
    signal?.throwIfAborted();
    let at = offset;
    const push = (size: number, hash: Uint8Array): void => {
      chunks.push({ offset: position + at - offset, length: size, hash: toHex(hash) });
      at += size;
    };
    const hashUpTo = async (end: number): Promise<void> => {
      if (at === end) return;
      const whole = end - at === record.size ? wholeFileChunk(record) : undefined;
      if (whole) return push(whole.length, whole.hash);
      const hash = createSha256();
      for await (const [piece] of snapshot.pieces(
        asFile({ volume, offset: at, length: end - at }),
        0,
        end - at,
        signal,
      )) {
        hash.update(piece);
      }
      push(end - at, hash.digest());
    };
    if (volume !== hole) {
      const end = offset + length;
      for await (const chunk of listedChunks(await snapshot.homeOf(volume), chunkKey(0, offset), chunkKey(0, end))) {
        if (chunk.offset < at || chunk.offset + chunk.length > end) continue;
        await hashUpTo(chunk.offset);
        push(chunk.length, chunk.hash);
      }
      await hashUpTo(end);
    }
    position += length;
  }
  return chunks;
}

async function search(
  snapshot: Snapshot,
  hash: Uint8Array,
  signal: AbortSignal | undefined,
): Promise<Chunk | undefined> {
  for await (const run of allChunks(snapshot)) {
    signal?.throwIfAborted();
    const chunk = run.find((candidate) => candidate.hash[0] === hash[0] && equalBytes(candidate.hash, hash));
    if (chunk) return chunk;
  }
  return undefined;
}

/**
 * Gives the bytes of the chunk with this SHA-256 (in hexadecimal), from the archive or its volumes, or
 * `undefined`. Each call scans the index.
 */
export async function findChunk(
  archive: Archive,
  hash: string,
  { signal }: Options = {},
): Promise<Uint8Array | undefined> {
  const snapshot = snapshotOf(archive);
  const wanted = fromHex(hash);
  let chunk = await search(snapshot, wanted, signal);
  for await (const [volume] of snapshot.volumeRecords()) {
    if (chunk) break;
    const found = await search(await snapshot.homeOf(volume), wanted, signal);
    if (found?.volume === 0) chunk = { ...found, volume };
  }
  if (!chunk) return undefined;
  checkLimit(snapshot.limits, "totalSize", chunk.length);
  (await snapshot.content(chunk.volume)).checkRange(chunk.offset, chunk.length);
  const bytes = new Uint8Array(chunk.length);
  await snapshot.copy(asFile(chunk), 0, bytes, signal);
  checkContentHash(wanted, sha256(bytes));
  return bytes;
}
