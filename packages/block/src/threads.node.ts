import type { Worker } from "node:worker_threads";
import { StorageError } from "@tuckbox/format";
import type { Pool, Service } from "./pool.js";
import { type PortableError, reviveError } from "./portable-error.js";

/** What a thread is sent: a module to load as the next service, or a task for one. Services count from 0. */
export type Request = { script: string; setup: unknown } | { service: number; task: unknown };

/** What a thread answers to a task. */
export type Reply = { result: unknown } | { error: PortableError } | { broken: string };

/** What a thread is started with, in shared memory: how many tasks it has done, and a bit for each service that is ready. */
export interface ThreadData {
  done: Int32Array;
  ready: Int32Array;
}

interface Thread extends ThreadData {
  worker: Worker;
  sent: number;
  waiting: { resolve(result: unknown): void; reject(error: unknown): void }[];
}

/** Beyond this the calling thread is the ceiling, and more threads only cost memory. */
const mostJobs = 8;

export function defaultJobs(): number {
  return Math.min(mostJobs, process.getBuiltinModule("node:os").availableParallelism());
}

/** Lets the event loop turn, so that I/O, answers from threads and signals get through during long work. */
export function breathe(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

function goOnAlone(reason: string): void {
  process.emitWarning(`Tuckbox goes on without a worker thread: ${reason}`);
}

class ThreadPool implements Pool {
  readonly size: number;
  readonly needsCaller: boolean;
  readonly #threads = new Set<Thread>();
  readonly #services = new Map<string, Service<unknown, unknown>>();
  readonly #holds = new Set<Promise<void>>();
  #started = false;
  threadsUsed = 0;

  constructor(size: number) {
    this.size = size;
    this.needsCaller = size < 6;
  }

  serve<Task, Result>({ href }: URL, setup?: unknown): Service<Task, Result> {
    for (let i = 0; i < this.size && !this.#started; i++) this.#spawn();
    this.#started = true;
    if (!this.#services.has(href)) {
      const service = this.#services.size;
      this.#services.set(href, {
        hasRoom: (depth) => this.#idlest(service, depth) !== undefined,
        run: (task) => this.#run(service, task),
      });
      for (const { worker } of this.#threads) worker.postMessage({ script: href, setup } satisfies Request);
    }
    return this.#services.get(href) as Service<Task, Result>;
  }

  #spawn(): void {
    const { Worker } = process.getBuiltinModule("node:worker_threads");
    const counters = new SharedArrayBuffer(8);
    const workerData: ThreadData = { done: new Int32Array(counters, 0, 1), ready: new Int32Array(counters, 4, 1) };
    // A small young generation makes the collector free block-sized buffers promptly.
    const worker = new Worker(new URL("./thread.js", import.meta.url), {
      workerData,
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: 8 },
    });
    const thread: Thread = { ...workerData, worker, sent: 0, waiting: [] };
    worker.on("message", (reply: Reply) => {
      if ("broken" in reply) return goOnAlone(reply.broken);
      const task = thread.waiting.shift();
      if (thread.waiting.length === 0 && this.#threads.has(thread)) worker.unref();
      if ("error" in reply) task?.reject(reviveError(reply.error));
      else task?.resolve(reply.result);
    });
    let cause: Error | undefined;
    worker.on("error", (error: Error) => {
      cause = error;
      if (thread.sent === 0) goOnAlone(error.message);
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
  #idlest(service: number, depth: number): Thread | undefined {
    let idlest: Thread | undefined;
    let shortest = depth;
    for (const thread of this.#threads) {
      const length = thread.sent - Atomics.load(thread.done, 0);
      if (length < shortest && Atomics.load(thread.ready, 0) & (1 << service)) [idlest, shortest] = [thread, length];
    }
    return idlest;
  }

  #run(service: number, task: unknown): Promise<unknown> {
    const thread = this.#idlest(service, Number.POSITIVE_INFINITY) as Thread;
    return new Promise((resolve, reject) => {
      thread.worker.postMessage({ service, task } satisfies Request);
      if (thread.sent++ === 0) this.threadsUsed++;
      if (thread.waiting.push({ resolve, reject }) === 1) thread.worker.ref();
    });
  }

  holdFor(work: Promise<void>): void {
    this.#holds.add(work);
    void work.then(() => this.#holds.delete(work));
  }

  async close(): Promise<void> {
    this.#started = true;
    const threads = [...this.#threads];
    this.#threads.clear();
    await Promise.all(this.#holds);
    await Promise.all(threads.map(({ worker }) => worker.terminate()));
  }
}

export function createPool(size: number): Pool | undefined {
  return size > 0 ? new ThreadPool(size) : undefined;
}

/** Where this package's thread module is. */
export function blockScript(): URL {
  return new URL("./block-thread.js", import.meta.url);
}
