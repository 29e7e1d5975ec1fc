import type { Worker } from "node:worker_threads";
import { StorageError } from "@tuckbox/format";
import type { Pool, PoolOptions } from "./pool.js";
import { type PortableError, reviveError } from "./portable-error.js";

/** What a thread answers to a task. */
export type Reply<Result> = { result: Result } | { error: PortableError };

/** What a thread is started with. `done` is -1 until it is up, and then counts the tasks that it has finished. */
export interface ThreadData {
  setup: unknown;
  done: Int32Array;
}

interface Thread<Result> {
  worker: Worker;
  done: Int32Array;
  sent: number;
  waiting: { resolve(result: Result): void; reject(error: unknown): void }[];
}

/** Beyond this the calling thread is the ceiling, and more threads only cost memory. */
const mostJobs = 8;

export function defaultJobs(): number {
  return Math.min(mostJobs, process.getBuiltinModule("node:os").availableParallelism());
}

/** Memory that threads can share. */
export function sharedBytes(length: number): Uint8Array {
  return new Uint8Array(new SharedArrayBuffer(length));
}

/** `to.set(from, at)`. V8 copies shared memory in atomic steps, at a tenth of the speed of the memcpy behind `fill`. */
export function copyBytes(from: Uint8Array, to: Uint8Array, at: number): void {
  if (from.length < 512 || from.buffer === to.buffer || at + from.length > to.length) to.set(from, at);
  else Buffer.from(to.buffer, to.byteOffset + at, from.length).fill(from);
}

/** A copy in memory of its own, which is not zeroed first. */
export function copyOf(from: Uint8Array): Uint8Array {
  const to = new Uint8Array(Buffer.allocUnsafeSlow(from.length).buffer);
  copyBytes(from, to, 0);
  return to;
}

/** Lets the event loop turn, so that I/O, answers from threads and signals get through during long work. */
export function breathe(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

class ThreadPool<Task, Result> implements Pool<Task, Result> {
  readonly #options: PoolOptions;
  readonly #threads = new Set<Thread<Result>>();
  #started = false;
  threadsUsed = 0;

  constructor(options: PoolOptions) {
    this.#options = options;
  }

  start(): void {
    if (this.#started) return;
    this.#started = true;
    for (let i = 0; i < this.#options.threads; i++) this.#spawn();
  }

  #spawn(): void {
    const { Worker } = process.getBuiltinModule("node:worker_threads");
    const done = new Int32Array(new SharedArrayBuffer(4)).fill(-1);
    const workerData: ThreadData = { setup: this.#options.setup, done };
    // A small young generation makes the collector free block-sized buffers promptly.
    const worker = new Worker(this.#options.script, {
      workerData,
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: 8 },
    });
    const thread: Thread<Result> = { worker, done, sent: 0, waiting: [] };
    worker.on("message", (reply: Reply<Result>) => {
      const task = thread.waiting.shift();
      if (thread.waiting.length === 0 && this.#threads.has(thread)) worker.unref();
      if ("error" in reply) task?.reject(reviveError(reply.error));
      else task?.resolve(reply.result);
    });
    let cause: Error | undefined;
    worker.on("error", (error: Error) => {
      cause = error;
      if (thread.sent === 0) process.emitWarning(`Tuckbox goes on without a worker thread: ${error.message}`);
    });
    worker.on("exit", () => {
      this.#threads.delete(thread);
      const error = new StorageError("ERR_IO", `a worker thread stopped${cause ? `: ${cause.message}` : ""}`, {
        cause,
      });
      for (const task of thread.waiting.splice(0)) task.reject(error);
    });
    worker.unref();
    this.#threads.add(thread);
  }

  /** Reads the shared counters, since answers pile up unseen while the calling thread is busy. */
  #idlest(): Thread<Result> | undefined {
    let idlest: Thread<Result> | undefined;
    let shortest = this.#options.depth;
    for (const thread of this.#threads) {
      const done = Atomics.load(thread.done, 0);
      if (done >= 0 && thread.sent - done < shortest) [idlest, shortest] = [thread, thread.sent - done];
    }
    return idlest;
  }

  hasRoom(): boolean {
    return this.#idlest() !== undefined;
  }

  run(task: Task): Promise<Result> {
    const thread = this.#idlest() as Thread<Result>;
    return new Promise((resolve, reject) => {
      thread.worker.postMessage(task);
      if (thread.sent++ === 0) this.threadsUsed++;
      if (thread.waiting.push({ resolve, reject }) === 1) thread.worker.ref();
    });
  }

  async close(): Promise<void> {
    this.#started = true;
    const threads = [...this.#threads];
    this.#threads.clear();
    await Promise.all(threads.map(({ worker }) => worker.terminate()));
  }
}

export function createPool<Task, Result>(options: PoolOptions): Pool<Task, Result> | undefined {
  return options.threads > 0 ? new ThreadPool(options) : undefined;
}

/** Where this package's thread module is. */
export function blockScript(): URL {
  return new URL("./block-thread.js", import.meta.url);
}
