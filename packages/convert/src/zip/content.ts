import { createInflateRaw, inflateRawSync } from "node:zlib";
import { crc32 } from "@tuckbox/crypto/internal";
import { StorageError } from "@tuckbox/format";
import type { Source } from "@tuckbox/storage";
import type { FileEntry } from "@zip.js/zip.js";
import { MemberError, type Pieces } from "../member.js";
import { asBuffer, through } from "../streams.js";
import { unzstd } from "../zstd.js";
import { methods, signatures } from "./fields.js";

const step = 2 ** 20;

function damaged(what: string, cause?: unknown): MemberError {
  return new MemberError("ERR_CHECKSUM", `it is damaged: ${what}`, { cause });
}

/** Decodes the members of one zip file. */
export class ZipContent {
  readonly #source: Source;
  readonly #signal: AbortSignal | undefined;
  /** The stretch that was read last. Members come in the order of the file, so most need no read of their own. */
  #held: { offset: number; bytes: Buffer } = { offset: 0, bytes: Buffer.alloc(0) };

  constructor(source: Source, signal: AbortSignal | undefined) {
    this.#source = source;
    this.#signal = signal;
  }

  async #read(offset: number, length: number): Promise<Buffer> {
    if (offset + length > this.#source.size) throw damaged("it reaches past the end of the file");
    if (offset < this.#held.offset || offset + length > this.#held.offset + this.#held.bytes.length) {
      const ahead = Math.min(Math.max(length, step), this.#source.size - offset);
      this.#held = { offset, bytes: asBuffer(await this.#source.read(offset, ahead, this.#signal)) };
    }
    return this.#held.bytes.subarray(offset - this.#held.offset, offset - this.#held.offset + length);
  }

  async *#pieces(offset: number, length: number): AsyncGenerator<Uint8Array> {
    for (let at = 0; at < length; at += step) yield await this.#read(offset + at, Math.min(step, length - at));
  }

  /** A stream costs more than all else that is done for a small file, so zip.js decodes only what zlib cannot. */
  async #decode(entry: FileEntry): Promise<Pieces> {
    const { offset, compressedSize, uncompressedSize, compressionMethod } = entry;
    const header = await this.#read(offset, 30);
    if (header.readUInt32LE() !== signatures.local) throw damaged("its header is missing");
    const start = offset + 30 + header.readUInt16LE(26) + header.readUInt16LE(28);
    const pieces = this.#pieces(start, compressedSize);
    if (compressionMethod === methods.stored || compressedSize === 0) return pieces;
    if (compressionMethod === methods.zstd) return unzstd(pieces, "the member");
    if (compressionMethod === methods.deflate64) {
      let fail: (error: unknown) => void = () => undefined;
      const { readable, writable } = new TransformStream<Uint8Array, Uint8Array>({
        start(controller): void {
          fail = (error) => controller.error(error);
        },
      });
      entry.getData(writable, { useWebWorkers: false }).catch(fail);
      return readable;
    }
    if (Math.max(compressedSize, uncompressedSize) > step) {
      return through(pieces, createInflateRaw({ chunkSize: step / 4 }));
    }
    const room = { maxOutputLength: uncompressedSize + 1, chunkSize: uncompressedSize + 64 };
    return [inflateRawSync(await this.#read(start, compressedSize), room)];
  }

  /** A member's bytes. It throws a `MemberError` unless they have the size and the CRC that the directory gives. */
  async *of(entry: FileEntry): AsyncGenerator<Uint8Array> {
    let size = 0;
    let crc = 0;
    try {
      for await (const piece of await this.#decode(entry)) {
        size += piece.length;
        if (size > entry.uncompressedSize) break;
        crc = crc32(piece, crc);
        yield piece;
      }
    } catch (error) {
      this.#signal?.throwIfAborted();
      throw error instanceof MemberError || error instanceof StorageError
        ? error
        : damaged("it does not decode", error);
    }
    if (size !== entry.uncompressedSize) throw damaged("it does not have the size that it should");
    if (crc !== entry.crc32) throw damaged("its CRC does not match");
  }
}
