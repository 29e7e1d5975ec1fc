import {
  breathe,
  copyBytes,
  createPool,
  type Pool,
  reviveError,
  type Service,
  sharedBytes,
  threadWorthyBytes,
} from "@tuckbox/block/internal";
import { hole } from "@tuckbox/format/internal";
import type { BlockPlace, ContentStream, Snapshot } from "@tuckbox/reader/internal";
import { type Batch, type BatchFailures, writeBatch } from "./batch.js";
import { BatchPlan, bytesPerFile } from "./batch-plan.js";
import type { Job } from "./target.js";
import { Twins } from "./twins.js";

/** Files and blocks above this size are not worth carrying to a thread, or too large to. */
const largest = 4 * 2 ** 20;
/**
 * The cost of a batch, in bytes. The block on the border of two is decoded for both, so they are large while there is
 * much to do, and get small towards the end, so that the threads finish together.
 */
const batchCost = { least: 2 * 2 ** 20, most: 32 * 2 ** 20 };
/** The frames of one batch for each thread. */
const allFrames = 8 * 2 ** 20;
/** How much of a remote archive is on its way at a time. */
const remoteWindow = 16 * 2 ** 20;

/** What becomes of the files that were taken. */
export interface Outcomes {
  written(job: Job): void;
  failed(job: Job, error: Error): void;
  /** A copy that did not work out. Nothing is known to be wrong with the entry. */
  returned(job: Job): void;
}

/** Gathers new small files into batches, fetches their frames, and has them written on threads. */
export class Batcher {
  readonly #snapshot: Snapshot;
  readonly #outcomes: Outcomes;
  readonly #pool: Pool | undefined;
  readonly #ownsPool: boolean;
  #service: Service<Batch, BatchFailures> | undefined;
  readonly #fetching: { plan: BatchPlan; frames: Promise<Uint8Array[]> | undefined }[] = [];
  readonly #running = new Set<Promise<void>>();
  readonly #spare: Uint8Array[] = [];
  readonly #twins = new Twins();
  #plan: BatchPlan | undefined;
  /** The last frame of the batch before, which the next is likely to start with. */
  #border: { log: ContentStream["log"]; frame: BlockPlace["frame"]; read: Promise<Uint8Array> } | undefined;
  #failure: { error: unknown } | undefined;
  /** The cost of all the files that suit, and of those in the batches so far. */
  #expected = 0;
  #planned = 0;

  constructor(snapshot: Snapshot, jobs: number, outcomes: Outcomes) {
    this.#snapshot = snapshot;
    this.#outcomes = outcomes;
    const { threads } = snapshot.log.pool;
    this.#ownsPool = threads?.size !== jobs - 1;
    this.#pool = this.#ownsPool ? createPool(jobs - 1) : threads;
  }

  get threadsUsed(): number {
    return this.#pool?.threadsUsed ?? 0;
  }

  static suits({ size, extents }: Job["record"]): boolean {
    return size === 0 || (size <= largest && extents.length === 1 && extents[0].volume !== hole);
  }

  /** Tells of a file that suits and is to come. The threads start once there are enough to repay them. */
  expect({ size, extents }: Job["record"]): void {
    if (size > 0) this.#twins.expect(extents[0].offset);
    this.#expected += size + bytesPerFile;
    if (this.#expected >= 2 * threadWorthyBytes)
      this.#service ??= this.#pool?.serve(new URL("./extract-thread.js", import.meta.url));
  }

  /** Call it between the last {@link expect} and the first file. */
  begin(): void {
    this.#twins.findRepeats();
  }

  get #mostCost(): number {
    const share = (this.#expected - this.#planned) / (4 * this.#jobs);
    return Math.max(batchCost.least, Math.min(batchCost.most, share));
  }

  get #jobs(): number {
    return 1 + (this.#pool?.size ?? 0);
  }

  /** A batch is best ended where a file needs a new block. */
  #isFull({ cost, frameBytes, contentBytes, places }: BatchPlan, atBlock: boolean): boolean {
    if (!atBlock) return cost >= 2 * batchCost.most;
    if (contentBytes >= batchCost.most) return true;
    return places.length >= 3 && (cost >= this.#mostCost || frameBytes >= allFrames / this.#jobs);
  }

  /** Takes a file that suits if the batch in the making has all that it needs, which is so for most. */
  addIfCovered(job: Job): boolean {
    const plan = this.#plan;
    if (!plan || this.#isFull(plan, false)) return false;
    const { record } = job;
    const twin = record.size === 0 ? "" : this.#twins.find(record);
    if (twin !== undefined) plan.addCopy(job, twin);
    else {
      const { volume, offset, length } = record.extents[0];
      if (volume !== plan.volume || offset < plan.offset || offset + length > plan.end) return false;
      plan.addFile(job);
    }
    return true;
  }

  /** The blocks of a stream from `start` up to `end`. None if they are too large for a batch. */
  async #locate(content: ContentStream, start: number, end: number): Promise<BlockPlace[] | undefined> {
    const places: BlockPlace[] = [];
    for (let at = start, frameBytes = 0; at < end; ) {
      const place = await content.locate(at);
      content.checkPlace(place);
      frameBytes += place.frame.length;
      if (place.length > largest || frameBytes > 4 * largest) return undefined;
      places.push(place);
      at = place.position + place.length;
    }
    return places;
  }

  /** Takes a file that suits, or says that it cannot. Files should come in content order. */
  async add(job: Job): Promise<boolean> {
    const { record } = job;
    if (this.#plan && this.#isFull(this.#plan, false)) await this.#submit();
    if (record.size === 0 || this.#twins.find(record) !== undefined) {
      this.#plan ??= new BatchPlan(this.#snapshot.own, 0);
      return this.addIfCovered(job);
    }
    const { volume, offset, length } = record.extents[0];
    const open = this.#plan;
    if (open && (volume !== open.volume || offset < open.offset || this.#isFull(open, true))) await this.#submit();
    let content: ContentStream;
    let places: BlockPlace[] | undefined;
    try {
      content = await this.#snapshot.content(volume);
      content.checkRange(offset, length);
      places = await this.#locate(content, Math.max(offset, this.#plan?.end ?? 0), offset + length);
    } catch {
      // Placing the file by itself meets the same error, and reports it.
      return false;
    }
    if (!places) return false;
    this.#plan ??= new BatchPlan(content, volume);
    for (const place of places) this.#plan.addPlace(place);
    this.#plan.addFile(job);
    return true;
  }

  /** Asks a remote source for a batch's frames, well before they are needed. */
  #request({ content: { log }, places }: BatchPlan): Promise<Uint8Array[]> {
    const border = this.#border;
    const reads = places.map(({ frame }) =>
      border?.log === log && border.frame.offset === frame.offset && border.frame.length === frame.length
        ? border.read
        : log.read(frame.offset, frame.length),
    );
    const last = places.length - 1;
    this.#border = last < 0 ? undefined : { log, frame: places[last].frame, read: reads[last] };
    const frames = Promise.all(reads);
    // It is awaited in its turn.
    frames.catch(() => undefined);
    return frames;
  }

  async #submit(): Promise<void> {
    const plan = this.#plan;
    this.#plan = undefined;
    if (!plan) return;
    this.#planned += plan.cost;
    const { remote } = plan.content.log.source;
    this.#fetching.push({ plan, frames: remote ? this.#request(plan) : undefined });
    const fetched = (): number =>
      this.#fetching.reduce(
        (sum, { plan }) => sum + plan.frameBytes + 256 * (plan.files.length + plan.copies.length),
        0,
      );
    while (fetched() > (remote ? remoteWindow : 0)) await this.#dispatch();
  }

  #settleFile(job: Job, error: Error | undefined): void {
    if (error) this.#outcomes.failed(job, error);
    else {
      this.#twins.written(job);
      this.#outcomes.written(job);
    }
  }

  #settle({ files, copies }: BatchPlan, errorAt: (index: number) => Error | undefined): void {
    for (let index = 0; index < files.length; index++) this.#settleFile(files[index], errorAt(index));
    for (const [index, job] of copies.entries()) {
      if (errorAt(files.length + index)) this.#outcomes.returned(job);
      else this.#outcomes.written(job);
    }
  }

  async #dispatch(): Promise<void> {
    const [{ plan, frames }] = this.#fetching.splice(0, 1);
    let batch: Batch;
    try {
      batch = plan.flatten(await this.#gather(plan, await frames));
    } catch (error) {
      return this.#settle(plan, () => error as Error);
    }
    const settle = (failures: BatchFailures): void => {
      this.#spare.push(batch.frames);
      const errors = new Map(failures.map(([index, error]) => [index, reviveError(error)]));
      this.#settle(plan, (index) => errors.get(index));
    };
    const depth = this.#pool?.needsCaller ? 3 : 2;
    while (!this.#pool?.needsCaller && this.#running.size > 0 && !this.#service?.hasRoom(depth))
      await Promise.race(this.#running);
    if (this.#service?.hasRoom(depth)) {
      const running: Promise<void> = this.#service
        .run(batch)
        .then(settle)
        .catch((error) => {
          this.#failure ??= { error };
        })
        .finally(() => this.#running.delete(running));
      this.#running.add(running);
      // The threads may be the archive's, and closing that must not leave a file half written.
      this.#pool?.holdFor(running);
    } else settle(await writeBatch(batch));
    await breathe();
    if (this.#failure) throw this.#failure.error;
  }

  /** Puts a batch's frames end to end in shared memory. Unless they have been fetched, they are read straight into it. */
  async #gather({ content, places, frameBytes }: BatchPlan, fetched: Uint8Array[] | undefined): Promise<Uint8Array> {
    const spare = this.#spare.pop();
    const frames = spare && spare.length >= frameBytes ? spare : sharedBytes(Math.max(frameBytes, allFrames));
    for (let i = 0, at = 0; i < places.length; at += places[i++].frame.length) {
      const { offset, length } = places[i].frame;
      if (fetched) copyBytes(fetched[i], frames, at);
      else await content.log.readInto(offset, frames.subarray(at, at + length));
    }
    return frames;
  }

  /** Waits until every file that was taken has its outcome. */
  async drain(): Promise<void> {
    await this.#submit();
    while (this.#fetching.length > 0) await this.#dispatch();
    await Promise.all(this.#running);
    if (this.#failure) throw this.#failure.error;
  }

  /** Lets the threads finish what they have, so that no file is left half written. */
  async close(): Promise<void> {
    await Promise.all(this.#running);
    if (this.#ownsPool) await this.#pool?.close();
  }
}
