import { type CodecName, type Limits, UsageError } from "@tuckbox/format";
import { copyBytes, copyOf, sharedBytes } from "#memory";
import { blockScript, createPool, defaultJobs } from "#threads";
import type { BlockCoder, DataPlace, Opened, Sealed, SealJob } from "./block.js";
import {
  type BlockResult,
  type BlockTask,
  framed,
  type HashTask,
  hashAll,
  type OpenTask,
  openInPlace,
} from "./block-tasks.js";
import type { Pool, Service } from "./pool.js";

/** A thread takes about as long to start as this much content takes without it. */
export const threadWorthyBytes: number = 4 * 2 ** 20;

/** How many blocks may wait on one thread. */
const depth = 8;

/** Fewer chunks are hashed sooner than a thread answers. */
const fewestToHash = 8;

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
  #pool: Pool | undefined;
  #service: Service<BlockTask, BlockResult> | undefined;
  #bytes = 0;
  #closed = false;

  constructor(coder: BlockCoder, jobs: number | undefined) {
    this.#coder = coder;
    this.#jobs = jobs;
  }

  /** Its threads, which can take other kinds of work too. There are none for one job, or once it is closed. */
  get threads(): Pool | undefined {
    if (this.#closed) return undefined;
    this.#pool ??= createPool(resolveJobs(this.#jobs) - 1);
    return this.#pool;
  }

  get threadsUsed(): number {
    return this.#pool?.threadsUsed ?? 0;
  }

  /** Whether the next block would go to a thread. */
  get hasRoom(): boolean {
    return this.#service?.hasRoom(depth) ?? false;
  }

  /** Counts work that is coming, and tells whether there has been enough for the threads to have started. */
  expect(bytes: number): boolean {
    this.#bytes += bytes;
    if (this.#bytes >= threadWorthyBytes) this.#service ??= this.threads?.serve(blockScript(), this.#coder.suite);
    return this.#service !== undefined;
  }

  #offer<Result extends BlockResult>(task: BlockTask, most: number): Promise<Result> | undefined {
    return this.#service?.hasRoom(most) ? (this.#service.run(task) as Promise<Result>) : undefined;
  }

  /** A buffer of at least `length` bytes that threads can share, with stale bytes in it. Hand it to {@link release} afterwards. */
  acquire(length: number): Uint8Array {
    const buffer = this.#spare.pop();
    return buffer && buffer.length >= length ? buffer : sharedBytes(length);
  }

  release(buffer: Uint8Array): void {
    if (!this.#closed) this.#spare.push(buffer);
  }

  /** `job.into` must come from {@link acquire}, with the content in it. */
  seal(job: SealJob): Promise<Sealed> {
    this.expect(job.content.length);
    return this.#offer<Sealed>(job, depth) ?? this.#coder.sealFrame(job);
  }

  /**
   * For blocks that nobody is waiting for yet: a thread adds latency. `task.buffer` must come from {@link acquire}.
   * `coder` may be another archive's.
   */
  openInPlace(coder: BlockCoder, task: OpenTask): Promise<CodecName> {
    for (const { length } of task.blocks) this.expect(length);
    const suite = coder === this.#coder ? undefined : coder.suite;
    return this.#offer<CodecName>({ ...task, suite }, depth) ?? openInPlace(coder, task);
  }

  /** The same, for content that is to be kept. */
  async open(coder: BlockCoder, frame: Uint8Array, place: DataPlace, limits: Limits): Promise<Opened> {
    if (!this.#service && !this.expect(place.length)) return coder.openData(frame, place, limits);
    const { position, length } = place;
    const buffer = this.acquire(Math.max(frame.length, length));
    copyBytes(frame, buffer, 0);
    try {
      const codec = await this.openInPlace(coder, {
        buffer,
        start: 0,
        blocks: [framed(place, frame.length)],
        limits,
      });
      return { position, codec, content: copyOf(buffer.subarray(0, length)) };
    } finally {
      this.release(buffer);
    }
  }

  /** `task.bytes` must be shared. The caller is about to wait for the answer, so only an idle thread is asked. */
  hash(task: HashTask): Promise<Uint8Array> | Uint8Array {
    const isWorthAsking = task.bounds.length >= 2 * fewestToHash;
    return (isWorthAsking && this.#offer<Uint8Array>(task, 1)) || hashAll(task);
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#spare.length = 0;
    await this.#pool?.close();
  }
}
