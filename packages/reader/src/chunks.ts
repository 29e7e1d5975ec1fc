import {
  decodeChunkRecord,
  type EntryRecord,
  type Extent,
  hole,
  type Key,
  keyToNumber,
  numberToKey,
} from "@tuckbox/format/internal";
import type { Snapshot } from "./snapshot.js";

/** A stretch of a content stream and its SHA-256 (FORMAT.md §10). */
export interface Chunk extends Extent {
  hash: Uint8Array;
}

export function chunkKey(volume: number, offset: number): Key {
  return numberToKey(volume) + numberToKey(offset);
}

/** The chunk that a file is all by itself, without being listed. */
export function wholeFileChunk({ extents, sha256 }: EntryRecord): Chunk | undefined {
  return sha256 && extents.length === 1 && extents[0].volume !== hole ? { ...extents[0], hash: sha256 } : undefined;
}

export async function* listedChunks(snapshot: Snapshot, from?: Key, to?: Key): AsyncGenerator<Chunk> {
  for await (const { key, value } of snapshot.chunks.records(from, to)) {
    yield { volume: keyToNumber(key), offset: keyToNumber(key, 8), ...decodeChunkRecord(value) };
  }
}

/** Every chunk that a commit knows of, listed or not, in runs. */
export async function* allChunks(snapshot: Snapshot): AsyncGenerator<Chunk[]> {
  let run: Chunk[] = [];
  for await (const chunk of listedChunks(snapshot)) {
    if (run.push(chunk) < 1024) continue;
    yield run;
    run = [];
  }
  yield run;
  for await (const page of snapshot.pages()) yield page.flatMap(({ record }) => wholeFileChunk(record) ?? []);
}
