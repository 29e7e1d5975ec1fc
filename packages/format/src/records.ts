import type { Decoder } from "./decoder.js";
import type { Encoder } from "./encoder.js";
import { type Reference, readReference, writeReference } from "./reference.js";

/** A value of the block table (FORMAT.md §10). */
export interface BlockRecord {
  length: number;
  frame: Reference;
}

export function decodeBlockRecord(from: Decoder): BlockRecord {
  const block = { length: from.varint(), frame: readReference(from) };
  from.finish();
  return block;
}

/** The same checks, without a copy of the hash. */
export function decodeBlockLength(from: Decoder): number {
  const length = from.varint();
  from.varint();
  from.varint();
  from.skip(32);
  from.finish();
  return length;
}

export function writeBlockRecord(to: Encoder, block: BlockRecord): Encoder {
  return writeReference(to.varint(block.length), block.frame);
}

/** A value of the chunk table (FORMAT.md §10). */
export interface ChunkRecord {
  length: number;
  hash: Uint8Array;
}

export function decodeChunkRecord(from: Decoder): ChunkRecord {
  const chunk = { length: from.varint(), hash: from.bytes(32) };
  from.finish();
  return chunk.length > 0 ? chunk : from.fail("it is empty");
}

export function writeChunkRecord(to: Encoder, chunk: ChunkRecord): Encoder {
  return to.varint(chunk.length).bytes(chunk.hash);
}

/** A value of the volume table (FORMAT.md §11). */
export interface VolumeRecord {
  archiveId: Uint8Array;
  commit: Reference;
  name: string;
}

/** Rule P2. */
export function isValidVolumeName(name: string): boolean {
  return !/^\.\.?$|[/\\\0]/.test(name);
}

export function decodeVolumeRecord(from: Decoder): VolumeRecord {
  const volume = { archiveId: from.bytes(16), commit: readReference(from), name: from.text() };
  from.finish();
  return isValidVolumeName(volume.name) ? volume : from.fail("its name is not a bare file name");
}

export function writeVolumeRecord(to: Encoder, volume: VolumeRecord): Encoder {
  return writeReference(to.bytes(volume.archiveId), volume.commit).text(volume.name);
}
