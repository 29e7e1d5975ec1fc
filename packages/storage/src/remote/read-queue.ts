import { onAbort } from "../abort.js";

/** Reads merge, and are split, into requests of at most this many bytes. */
const largestRequest = 4 << 20;
/** Fetching this many unwanted bytes is cheaper than another request. */
const largestGap = 32 << 10;
const mostInFlight = 8;

interface Read {
  /** The order of arrival. */
  turn: number;
  start: number;
  target: Uint8Array;
  settled: boolean;
  batch?: Batch;
  resolve(): void;
  reject(reason: unknown): void;
}

interface Batch {
  turn: number;
  start: number;
  end: number;
  reads: Read[];
  controller?: AbortController;
}

/** Gives exactly the bytes from `start` up to `end`. */
type Load = (start: number, end: number, signal: AbortSignal) => Promise<Uint8Array>;

/** Merges the reads of one tick, and those that pile up while the server is busy, into few requests. */
export class ReadQueue {
  readonly #load: Load;
  readonly #running = new Set<Batch>();
  #waiting: Read[] = [];
  #turn = 0;
  #scheduled = false;

  constructor(load: Load) {
    this.#load = load;
  }

  /** Fills `target` with the bytes at `start`. A request is cancelled only once nobody wants any of it. */
  async fill(target: Uint8Array, start: number, signal?: AbortSignal): Promise<void> {
    const reads: Read[] = [];
    const results: Promise<void>[] = [];
    for (let at = 0; at < target.length; at += largestRequest) {
      const part = { turn: this.#turn++, start: start + at, target: target.subarray(at, at + largestRequest) };
      results.push(new Promise((resolve, reject) => reads.push({ ...part, settled: false, resolve, reject })));
    }
    this.#waiting.push(...reads);
    this.#schedule();
    const stop = onAbort(signal, () => drop(reads, signal?.reason));
    try {
      await Promise.all(results);
    } catch (error) {
      drop(reads, error);
      throw error;
    } finally {
      stop();
    }
  }

  /** Fails every read that is not yet done. */
  cancel(reason: unknown): void {
    drop(this.#waiting, reason);
    for (const batch of this.#running) drop(batch.reads, reason);
  }

  #schedule(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    afterThisTick(() => {
      this.#scheduled = false;
      const batches = merge(this.#waiting.filter((read) => !read.settled));
      for (const batch of batches.splice(0, mostInFlight - this.#running.size)) this.#run(batch);
      this.#waiting = batches.flatMap((batch) => batch.reads);
    });
  }

  async #run(batch: Batch): Promise<void> {
    batch.controller = new AbortController();
    for (const read of batch.reads) read.batch = batch;
    this.#running.add(batch);
    try {
      const bytes = await this.#load(batch.start, batch.end, batch.controller.signal);
      for (const read of batch.reads) {
        const at = read.start - batch.start;
        read.target.set(bytes.subarray(at, at + read.target.length));
        read.settled = true;
        read.resolve();
      }
    } catch (error) {
      drop(batch.reads, error);
    }
    this.#running.delete(batch);
    if (this.#waiting.length > 0) this.#schedule();
  }
}

function drop(reads: Read[], reason: unknown): void {
  for (const read of reads) {
    if (read.settled) continue;
    read.settled = true;
    read.reject(reason);
    if (read.batch?.reads.every((other) => other.settled)) read.batch.controller?.abort(reason);
  }
}

/** Groups neighbours. The batch with the oldest read comes first. */
function merge(reads: Read[]): Batch[] {
  const batches: Batch[] = [];
  for (const read of reads.sort((a, b) => a.start - b.start)) {
    const last = batches.at(-1);
    const end = read.start + read.target.length;
    if (last && read.start <= last.end + largestGap && end - last.start <= largestRequest) {
      last.end = Math.max(last.end, end);
      last.turn = Math.min(last.turn, read.turn);
      last.reads.push(read);
    } else {
      batches.push({ turn: read.turn, start: read.start, end, reads: [read] });
    }
  }
  return batches.sort((a, b) => a.turn - b.turn);
}

function afterThisTick(task: () => void): void {
  if (typeof setImmediate === "function") {
    setImmediate(task);
    return;
  }
  // Browsers slow timers down in background tabs, but not messages.
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = (): void => {
    port1.close();
    task();
  };
  port2.postMessage(0);
}
