import { closeSync, constants, openSync, unlinkSync } from "node:fs";
import { BlockCoder, type DataPlace, flattenError, type PortableError, type Suite } from "@tuckbox/block/internal";
import { sha256 } from "@tuckbox/crypto/internal";
import { ChecksumError, type Limits } from "@tuckbox/format";
import { concatBytes, toHex } from "@tuckbox/format/internal";
import { onDisk } from "./disk.js";
import { type Access, finishFile, unfinishedMode, writeAll } from "./restore.js";

/** The numbers that a batch has for each file, in this order. */
export const fieldCount = 7;

/** Small files that lie near each other in one content stream, with their frames. It is flat so as to cross to a thread cheaply. */
export interface Batch {
  suite: Suite;
  limits: Limits;
  /** In content order. Their frames lie end to end in `frames`. */
  blocks: (DataPlace & { frameLength: number })[];
  frames: Uint8Array;
  /** Paths on disk, with a NUL between them, in content order. */
  paths: string;
  /** Content offset, size, whether it has a hash, mode, mtime, uid and gid. */
  fields: Float64Array;
  hashes: Uint8Array;
}

/** The files of a batch that were not written, by their place in it. */
export type BatchFailures = [index: number, error: PortableError][];

const createNew = constants.O_WRONLY | constants.O_CREAT | constants.O_EXCL;

/** Memory that blocks were decoded into. Fresh memory for each would cost page faults, and pile up until it is collected. */
const spareRooms: Uint8Array[] = [];

/** Opens a batch's blocks, each once, as its files come to them. */
class BatchContent {
  readonly #batch: Batch;
  readonly #coder: BlockCoder;
  readonly #opened: (Promise<Uint8Array> | Uint8Array | undefined)[] = [];
  readonly #rooms: (Uint8Array | undefined)[] = [];
  readonly #starts = [0];
  #first = 0;

  constructor(batch: Batch, coder: BlockCoder) {
    this.#batch = batch;
    this.#coder = coder;
    for (const [index, { frameLength }] of batch.blocks.entries()) this.#starts.push(this.#starts[index] + frameLength);
  }

  async #open(index: number): Promise<Uint8Array> {
    const { blocks, frames, limits } = this.#batch;
    const spare = spareRooms.pop();
    const room = spare && spare.length >= blocks[index].length ? spare : new Uint8Array(blocks[index].length);
    this.#rooms[index] = room;
    const { content } = await this.#coder.openData(
      frames.subarray(this.#starts[index], this.#starts[index + 1]),
      blocks[index],
      limits,
      room,
    );
    this.#opened[index] = content;
    return content;
  }

  #release(index: number): void {
    const room = this.#rooms[index];
    if (room && spareRooms.length < 4) spareRooms.push(room);
    this.#opened[index] = this.#rooms[index] = undefined;
  }

  close(): void {
    while (this.#first < this.#rooms.length) this.#release(this.#first++);
  }

  /** Most files lie within the block that the one before them ended in. */
  bytesAtHand(offset: number, size: number): Uint8Array | undefined {
    const opened = this.#opened[this.#first];
    if (!(opened instanceof Uint8Array)) return undefined;
    const start = offset - this.#batch.blocks[this.#first].position;
    return start >= 0 && start + size <= opened.length
      ? new Uint8Array(opened.buffer, opened.byteOffset + start, size)
      : undefined;
  }

  /** Offsets must not go down from call to call, and the bytes last until the next. */
  async bytes(offset: number, size: number): Promise<Uint8Array> {
    const { blocks } = this.#batch;
    const pieces: Uint8Array[] = [];
    while (size > 0 && blocks[this.#first].position + blocks[this.#first].length <= offset)
      this.#release(this.#first++);
    for (let index = this.#first, at = offset; at < offset + size; index++) {
      this.#opened[index] ??= this.#open(index);
      const opened = this.#opened[index] as Promise<Uint8Array> | Uint8Array;
      const content = opened instanceof Uint8Array ? opened : await opened;
      const piece = content.subarray(at - blocks[index].position, offset + size - blocks[index].position);
      pieces.push(piece);
      at += piece.length;
    }
    return pieces.length === 1 ? pieces[0] : concatBytes(pieces);
  }
}

function checkHash(bytes: Uint8Array, hashes: Uint8Array, start: number): void {
  const actual = sha256(bytes);
  for (let i = 0; i < 32; i++) {
    if (actual[i] !== hashes[start + i])
      throw new ChecksumError("the content", toHex(hashes.subarray(start, start + 32)), toHex(actual));
  }
}

function writeFile(path: string | Buffer, bytes: Uint8Array, access: Access): void {
  const fd = openSync(path, createNew, unfinishedMode);
  try {
    try {
      writeAll(fd, bytes, 0);
      finishFile(fd, access);
    } finally {
      closeSync(fd);
    }
  } catch (error) {
    unlinkSync(path);
    throw error;
  }
}

/** Creates each file of a batch, whole and authenticated or not at all, and never over something that is there. */
export async function writeBatch(batch: Batch): Promise<BatchFailures> {
  const { fields, hashes } = batch;
  const content = new BatchContent(batch, await BlockCoder.create(batch.suite));
  const paths = batch.paths.split("\0");
  const failures: BatchFailures = [];
  for (let index = 0, at = 0; index < paths.length; index++, at += fieldCount) {
    try {
      const bytes =
        content.bytesAtHand(fields[at], fields[at + 1]) ?? (await content.bytes(fields[at], fields[at + 1]));
      if (fields[at + 2]) checkHash(bytes, hashes, 32 * index);
      writeFile(onDisk(paths[index]), bytes, {
        mode: fields[at + 3],
        mtime: fields[at + 4],
        uid: fields[at + 5],
        gid: fields[at + 6],
      });
    } catch (error) {
      failures.push([index, flattenError(error)]);
    }
  }
  content.close();
  return failures;
}
