import { type CodecName, type Limits, UsageError } from "@tuckbox/format";
import { blockScript, copyBytes, copyOf, createPool, defaultJobs, sharedBytes } from "#threads";
import type { BlockCoder, DataPlace, Opened, Sealed, SealJob } from "./block.js";
import type { Pool } from "./pool.js";

/** `buffer` holds the frame, and takes the content in its place. */
interface OpenTask {
  buffer: Uint8Array;
  frameLength: number;
  place: DataPlace;
  limits: Limits;
}

export type BlockTask = SealJob | OpenTask;
export type BlockResult = Sealed | CodecName;

/** A thread takes about as long to start as this much content takes without it. */
export const threadWorthyBytes: number = 4 * 2 ** 20;

export function resolveJobs(jobs: number | undefined): number {
  if (jobs === undefined) return defaultJobs();
  if (!Number.isInteger(jobs) || jobs < 1 || jobs > 256)
    throw new UsageError("jobs must be a whole number from 1 to 256");
  return jobs;
}

/** Seals and opens blocks on up to `jobs` threads, the caller's included. Threads start once the work repays them. */
export class BlockPool {
  readonly #coder: BlockCoder;
  readonly #jobs: number | undefined;
  readonly #spare: Uint8Array[] = [];
  #pool: Pool<BlockTask, BlockResult> | undefined;
  #bytes = 0;
  #closed = false;

  constructor(coder: BlockCoder, jobs: number | undefined) {
    this.#coder = coder;
    this.#jobs = jobs;
  }

  get threadsUsed(): number {
    return this.#pool?.threadsUsed ?? 0;
  }

  #poolWithRoom(length: number): Pool<BlockTask, BlockResult> | undefined {
    const before = this.#bytes;
    this.#bytes += length;
    if (before < threadWorthyBytes && this.#bytes >= threadWorthyBytes && !this.#closed) {
      const threads = resolveJobs(this.#jobs) - 1;
      this.#pool = createPool({ script: blockScript(), threads, depth: 8, setup: this.#coder.suite });
      this.#pool?.start();
    }
    return this.#pool?.hasRoom() ? this.#pool : undefined;
  }

  /** A buffer of at least `length` bytes for {@link seal}, with stale bytes in it. Hand it to {@link release} afterwards. */
  acquire(length: number): Uint8Array {
    const buffer = this.#spare.pop();
    return buffer && buffer.length >= length ? buffer : sharedBytes(length);
  }

  release(buffer: Uint8Array): void {
    this.#spare.push(buffer);
  }

  /** `job.into` must come from {@link acquire}, with the content in it. */
  seal(job: SealJob): Promise<Sealed> {
    return (this.#poolWithRoom(job.content.length)?.run(job) as Promise<Sealed>) ?? this.#coder.sealFrame(job);
  }

  /** For blocks that nobody is waiting for yet: a thread adds latency. */
  async open(frame: Uint8Array, place: DataPlace, limits: Limits): Promise<Opened> {
    const pool = this.#poolWithRoom(place.length);
    if (!pool) return this.#coder.openData(frame, place, limits);
    const buffer = this.acquire(Math.max(frame.length, place.length));
    copyBytes(frame, buffer, 0);
    try {
      const codec = (await pool.run({ buffer, frameLength: frame.length, place, limits })) as CodecName;
      return { position: place.position, codec, content: copyOf(buffer.subarray(0, place.length)) };
    } finally {
      this.release(buffer);
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#spare.length = 0;
    await this.#pool?.close();
  }
}
