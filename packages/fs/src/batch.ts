import { closeSync, constants, openSync, readSync, unlinkSync } from "node:fs";
import { BlockCoder, flattenError, type PortableError, type Suite } from "@tuckbox/block/internal";
import { sha256 } from "@tuckbox/crypto/internal";
import { ChecksumError } from "@tuckbox/format";
import { toHex } from "@tuckbox/format/internal";
import { type BatchBlocks, BatchContent } from "./batch-content.js";
import { onDisk, openForReading } from "./disk.js";
import { finishFile, unfinishedMode, writeAll } from "./restore.js";

/** The numbers that a batch has for each file, in this order. */
export const fieldCount = 7;

/** Small files that lie near each other in one content stream, with their frames. It is flat so as to cross to a thread cheaply. */
export interface Batch extends BatchBlocks {
  suite: Suite;
  /** Paths on disk, with a NUL between them: the files in content order, and then the copies. */
  paths: string;
  /** For each copy, a file on disk that should have its content. Empty files count as copies. */
  twins: string[];
  /** Content offset, size, whether it has a hash, mode, mtime, uid and gid. */
  fields: Float64Array;
  hashes: Uint8Array;
}

/** The files of a batch that were not written, by their place in it. */
export type BatchFailures = [index: number, error: PortableError][];

const createNew = constants.O_WRONLY | constants.O_CREAT | constants.O_EXCL;

function checkHash(bytes: Uint8Array, hashes: Uint8Array, start: number): void {
  const actual = sha256(bytes);
  for (let i = 0; i < 32; i++) {
    if (actual[i] !== hashes[start + i])
      throw new ChecksumError("the content", toHex(hashes.subarray(start, start + 32)), toHex(actual));
  }
}

function readTwin(path: string, size: number): Uint8Array {
  const bytes = new Uint8Array(size);
  if (size === 0) return bytes;
  const fd = openForReading(path);
  try {
    readSync(fd, bytes, 0, size, 0);
    return bytes;
  } finally {
    closeSync(fd);
  }
}

class BatchWriter {
  readonly failures: BatchFailures = [];
  readonly #paths: string[];
  readonly #twins: string[];
  readonly #fields: Float64Array;
  readonly #hashes: Uint8Array;

  constructor({ paths, twins, fields, hashes }: Batch) {
    this.#paths = paths.split("\0");
    this.#twins = twins;
    this.#fields = fields;
    this.#hashes = hashes;
  }

  #write(index: number, bytes: Uint8Array): void {
    const fields = this.#fields;
    const at = fieldCount * index;
    if (fields[at + 2]) checkHash(bytes, this.#hashes, 32 * index);
    const path = onDisk(this.#paths[index]);
    const fd = openSync(path, createNew, unfinishedMode);
    try {
      try {
        writeAll(fd, bytes, 0);
        finishFile(fd, { mode: fields[at + 3], mtime: fields[at + 4], uid: fields[at + 5], gid: fields[at + 6] });
      } finally {
        closeSync(fd);
      }
    } catch (error) {
      unlinkSync(path);
      throw error;
    }
  }

  /** Writes the files from `start` on that the window has, and tells where they end. */
  #writeAtHand(content: BatchContent, start: number, count: number): number {
    const fields = this.#fields;
    let index = start;
    for (; index < count && content.has(fields[fieldCount * index], fields[fieldCount * index + 1]); index++) {
      try {
        this.#write(index, content.bytes(fields[fieldCount * index], fields[fieldCount * index + 1]));
      } catch (error) {
        this.failures.push([index, flattenError(error)]);
      }
    }
    return index;
  }

  async run(content: BatchContent): Promise<void> {
    const fields = this.#fields;
    const count = this.#paths.length - this.#twins.length;
    for (let index = 0; index < count; index = this.#writeAtHand(content, index, count)) {
      try {
        await content.moveTo(fields[fieldCount * index], fields[fieldCount * index + 1]);
      } catch (error) {
        this.failures.push([index++, flattenError(error)]);
      }
    }
    for (let index = count; index < this.#paths.length; index++) {
      try {
        this.#write(index, readTwin(this.#twins[index - count], fields[fieldCount * index + 1]));
      } catch (error) {
        this.failures.push([index, flattenError(error)]);
      }
    }
  }
}

/** Creates each file of a batch, whole and authenticated or not at all, and never over something that is there. */
export async function writeBatch(batch: Batch): Promise<BatchFailures> {
  const content = new BatchContent(batch, await BlockCoder.create(batch.suite));
  const writer = new BatchWriter(batch);
  await writer.run(content);
  content.close();
  return writer.failures;
}
