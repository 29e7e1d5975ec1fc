import { pipeline, Readable, type Transform } from "node:stream";
import type { Pieces } from "./member.js";

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** What `transform` makes of the pieces. An error on either side comes out of the iteration. */
export async function* through(pieces: Pieces, transform: Transform): AsyncGenerator<Uint8Array> {
  yield* pipeline(Readable.from(pieces, { highWaterMark: 1 }), transform, () => undefined);
}

/** Copies pieces into arrays of `size` bytes, which the caller may keep. The last may be shorter. */
export async function* inBatches(pieces: Pieces, size: number): AsyncGenerator<Uint8Array> {
  let batch = Buffer.allocUnsafe(size);
  let used = 0;
  for await (const piece of pieces) {
    for (let at = 0; at < piece.length; ) {
      const part = piece.subarray(at, at + size - used);
      batch.set(part, used);
      at += part.length;
      used += part.length;
      if (used < size) continue;
      yield batch;
      batch = Buffer.allocUnsafe(size);
      used = 0;
    }
  }
  if (used > 0) yield batch.subarray(0, used);
}

/** Reads a stream by lengths of the caller's choosing. What it gives are views of the stream's own pieces. */
export class ByteReader {
  /** How many bytes have been taken. */
  position = 0;
  readonly #pieces: AsyncIterator<Uint8Array> | Iterator<Uint8Array>;
  #held: Buffer = Buffer.alloc(0);

  constructor(pieces: Pieces) {
    this.#pieces = Symbol.asyncIterator in pieces ? pieces[Symbol.asyncIterator]() : pieces[Symbol.iterator]();
  }

  /** The next `length` bytes, or all that are left, without taking them. */
  async peek(length: number): Promise<Buffer> {
    if (this.#held.length < length) {
      const parts = this.#held.length > 0 ? [this.#held] : [];
      for (let total = this.#held.length; total < length; ) {
        const { done, value } = await this.#pieces.next();
        if (done) break;
        total += value.length;

        parts.push(asBuffer(value));
      }
      this.#held = parts.length === 1 ? parts[0] : Buffer.concat(parts);
    }
    return this.#held.subarray(0, length);
  }

  #take(length: number): Buffer {
    const bytes = this.#held.subarray(0, length);
    this.#held = this.#held.subarray(bytes.length);
    this.position += bytes.length;
    return bytes;
  }

  /** The next `length` bytes, or all that are left. */
  async read(length: number): Promise<Buffer> {
    if (this.#held.length < length) await this.peek(length);
    return this.#take(length);
  }

  /** The next `length` bytes, or all that are left, as they come. */
  async *pieces(length: number = Number.POSITIVE_INFINITY): AsyncGenerator<Buffer> {
    const end = this.position + length;
    while (this.position < end && (this.#held.length > 0 || (await this.peek(1)).length > 0)) {
      yield this.#take(Math.min(end - this.position, this.#held.length));
    }
  }

  /** Lets go of the stream, without waiting for one that has stalled. */
  close(): void {
    (async () => this.#pieces.return?.())().catch(() => undefined);
  }
}

/** Rejects as soon as the signal is aborted, even if the other end of a pipe never answers. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const onAbort = (): void => reject(signal.reason);
    signal.addEventListener("abort", onAbort);
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", onAbort));
    if (signal.aborted) onAbort();
  });
}
