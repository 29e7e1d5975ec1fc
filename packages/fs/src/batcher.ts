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
import { type Batch, type BatchFailures, fieldCount, writeBatch } from "./batch.js";
import type { Job } from "./target.js";

/** Files and blocks above this size are not worth carrying to a thread, or too large to. */
const largest = 4 * 2 ** 20;
/** Creating a file costs about as much as decoding and writing this many bytes. */
const bytesPerFile = 8192;
/**
 * The cost of a batch, in bytes. The block on the border of two is decoded for both, so they are large while there is
 * much to do, and get small towards the end, so that the threads finish together.
 */
const batchCost = { least: 2 * 2 ** 20, most: 32 * 2 ** 20 };
/** The frames of one batch for each thread. */
const allFrames = 8 * 2 ** 20;
/** How much of a remote archive is on its way at a time. */
const remoteWindow = 16 * 2 ** 20;

interface Plan {
  content: ContentStream;
  places: BlockPlace[];
  jobs: Job[];
  cost: number;
  frameBytes: number;
  /** Where its last file starts. */
  volume: number;
  offset: number;
}

/** `error` is absent for a file that was written. */
export type Outcome = (job: Job, error?: Error) => void;

/** Gathers new small files into batches, fetches their frames, and has them written on threads. */
export class Batcher {
  readonly #snapshot: Snapshot;
  readonly #outcome: Outcome;
  readonly #pool: Pool | undefined;
  readonly #ownsPool: boolean;
  #service: Service<Batch, BatchFailures> | undefined;
  readonly #fetching: { plan: Plan; frames: Promise<Uint8Array[]> | undefined }[] = [];
  readonly #running = new Set<Promise<void>>();
  readonly #spare: Uint8Array[] = [];
  #plan: Plan | undefined;
  /** The last frame of the batch before, which the next is likely to start with. */
  #border: { log: ContentStream["log"]; frame: BlockPlace["frame"]; read: Promise<Uint8Array> } | undefined;
  #failure: { error: unknown } | undefined;
  /** The cost of all the files that suit, and of those in the batches so far. */
  #expected = 0;
  #planned = 0;

  constructor(snapshot: Snapshot, jobs: number, outcome: Outcome) {
    this.#snapshot = snapshot;
    this.#outcome = outcome;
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
  expect(size: number): void {
    this.#expected += size + bytesPerFile;
    if (this.#expected >= 2 * threadWorthyBytes)
      this.#service ??= this.#pool?.serve(new URL("./extract-thread.js", import.meta.url));
  }

  get #mostCost(): number {
    const share = (this.#expected - this.#planned) / (4 * this.#jobs);
    return Math.max(batchCost.least, Math.min(batchCost.most, share));
  }

  get #jobs(): number {
    return 1 + (this.#pool?.size ?? 0);
  }

  /** A batch is best ended where a file needs a new block. */
  #isFull({ cost, frameBytes, places }: Plan, atBlock: boolean): boolean {
    if (!atBlock) return cost >= 2 * batchCost.most;
    return places.length >= 3 && (cost >= this.#mostCost || frameBytes >= allFrames / this.#jobs);
  }

  /** Takes a file that suits if the batch in the making has its blocks already, which is so for most. */
  addIfCovered(job: Job): boolean {
    const plan = this.#plan;
    const last = plan?.places.at(-1);
    const extent = job.record.extents[0];
    if (!plan || !last || !extent || extent.volume !== plan.volume || extent.offset < plan.offset) return false;
    if (extent.offset + extent.length > last.position + last.length || this.#isFull(plan, false)) return false;
    plan.cost += extent.length + bytesPerFile;
    plan.offset = extent.offset;
    plan.jobs.push(job);
    return true;
  }

  /** The stream that a file is in, and the blocks of it that `plan` lacks. None if the file does not suit after all. */
  async #locate(
    { extents: [extent] }: Job["record"],
    plan: Plan | undefined,
  ): Promise<Pick<Plan, "content" | "places"> | undefined> {
    const { volume = 0, offset = 0, length = 0 } = extent ?? {};
    try {
      const content = volume === 0 ? this.#snapshot.own : await this.#snapshot.content(volume);
      content.checkRange(offset, length);
      const last = plan?.content === content ? plan.places.at(-1) : undefined;
      const places: BlockPlace[] = [];
      for (let at = Math.max(offset, last ? last.position + last.length : 0); at < offset + length; ) {
        const place = await content.locate(at);
        content.checkPlace(place);
        if (place.length > largest || place.frame.length > 2 * largest) return undefined;
        places.push(place);
        at = place.position + place.length;
      }
      return { content, places };
    } catch {
      // Placing the file by itself meets the same error, and reports it.
      return undefined;
    }
  }

  /** Takes a file that suits, or says that it cannot. Files should come in content order. */
  async add(job: Job): Promise<boolean> {
    const plan = this.#plan;
    const found = await this.#locate(job.record, plan);
    if (!found) return false;
    const { volume = 0, offset = 0 } = job.record.extents[0] ?? {};
    if (plan) {
      const fits = plan.content === found.content && offset >= plan.offset;
      if (!fits || this.#isFull(plan, found.places.length > 0)) {
        await this.#submit();
        return this.add(job);
      }
    }
    this.#plan ??= { content: found.content, places: [], jobs: [], cost: 0, frameBytes: 0, volume, offset };
    this.#plan.offset = offset;
    for (const place of found.places) {
      this.#plan.places.push(place);
      this.#plan.frameBytes += place.frame.length;
    }
    this.#plan.cost += job.record.size + bytesPerFile;
    this.#plan.jobs.push(job);
    return true;
  }

  /** Asks a remote source for a batch's frames, well before they are needed. */
  #request({ content: { log }, places }: Plan): Promise<Uint8Array[]> {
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
    const fetched = (): number => this.#fetching.reduce((sum, { plan }) => sum + plan.frameBytes + 256 * plan.jobs.length, 0);
    while (fetched() > (remote ? remoteWindow : 0)) await this.#dispatch();
  }

  async #dispatch(): Promise<void> {
    const [{ plan, frames }] = this.#fetching.splice(0, 1);
    let batch: Batch;
    try {
      batch = flatten(plan.content, plan.places, await this.#gather(plan, await frames), plan.jobs);
    } catch (error) {
      for (const job of plan.jobs) this.#outcome(job, error as Error);
      return;
    }
    const settle = (failures: BatchFailures): void => {
      this.#spare.push(batch.frames);
      const errors = new Map(failures.map(([index, error]) => [index, reviveError(error)]));
      for (let index = 0; index < plan.jobs.length; index++) this.#outcome(plan.jobs[index], errors.get(index));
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
    } else settle(await writeBatch(batch));
    await breathe();
    if (this.#failure) throw this.#failure.error;
  }

  /** Puts a batch's frames end to end in shared memory. Unless they have been fetched, they are read straight into it. */
  async #gather({ content, places, frameBytes }: Plan, fetched: Uint8Array[] | undefined): Promise<Uint8Array> {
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

function flatten({ log }: ContentStream, places: BlockPlace[], frames: Uint8Array, jobs: readonly Job[]): Batch {
  const blocks = places.map(({ position, length, hash, frame }) => ({ position, length, hash, frameLength: frame.length }));
  const paths = jobs.map(({ disk }) => disk).join("\0");
  const fields = new Float64Array(fieldCount * jobs.length);
  const hashes = new Uint8Array(32 * jobs.length);
  for (let index = 0, at = 0; index < jobs.length; index++) {
    const { record, access } = jobs[index];
    fields[at++] = record.size > 0 ? record.extents[0].offset : 0;
    fields[at++] = record.size;
    fields[at++] = record.sha256 ? 1 : 0;
    fields[at++] = access.mode;
    fields[at++] = access.mtime;
    fields[at++] = access.uid;
    fields[at++] = access.gid;
    if (record.sha256) hashes.set(record.sha256, 32 * index);
  }
  return { suite: log.coder.suite, limits: log.shared.limits, blocks, frames, paths, fields, hashes };
}
