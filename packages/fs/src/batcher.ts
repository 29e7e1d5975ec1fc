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
/** The block on the border of two batches is decoded for both, so a batch has many. */
const usual = { blocks: 10, bytes: 4 * 2 ** 20, mostBytes: 24 * 2 ** 20, files: 4096 };
/** How much of a remote archive is on its way at a time. */
const remoteWindow = 16 * 2 ** 20;

interface Plan {
  content: ContentStream;
  places: BlockPlace[];
  jobs: Job[];
  bytes: number;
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
  #service: Service<Batch, BatchFailures> | undefined;
  readonly #fetching: { plan: Plan; frames: Promise<Uint8Array[]> }[] = [];
  readonly #running = new Set<Promise<void>>();
  readonly #spare: Uint8Array[] = [];
  #plan: Plan | undefined;
  /** The last frame of the batch before, which the next is likely to start with. */
  #border: { log: ContentStream["log"]; frame: BlockPlace["frame"]; read: Promise<Uint8Array> } | undefined;
  #failure: { error: unknown } | undefined;

  constructor(snapshot: Snapshot, jobs: number, outcome: Outcome) {
    this.#snapshot = snapshot;
    this.#outcome = outcome;
    this.#pool = createPool(jobs - 1);
  }

  get threadsUsed(): number {
    return this.#pool?.threadsUsed ?? 0;
  }

  static suits({ size, extents }: Job["record"]): boolean {
    return size === 0 || (size <= largest && extents.length === 1 && extents[0].volume !== hole);
  }

  /** Starts the threads if so many files and bytes will repay them. */
  expect(files: number, bytes: number): void {
    if (bytes + 8192 * files >= 2 * threadWorthyBytes) this.#service = this.#pool?.serve(new URL("./extract-thread.js", import.meta.url));
  }

  /** Takes a file that suits if the batch in the making has its blocks already, which is so for most. */
  addIfCovered(job: Job): boolean {
    const plan = this.#plan;
    const last = plan?.places.at(-1);
    const extent = job.record.extents[0];
    if (!plan || !last || !extent || extent.volume !== plan.volume || extent.offset < plan.offset) return false;
    if (plan.jobs.length >= usual.files) return false;
    if (extent.offset + extent.length > last.position + last.length) return false;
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
      if (!fits || plan.jobs.length >= usual.files || (found.places.length > 0 && isFull(plan))) {
        await this.#submit();
        return this.add(job);
      }
    }
    this.#plan ??= { content: found.content, places: [], jobs: [], bytes: 0, volume, offset };
    this.#plan.offset = offset;
    for (const place of found.places) {
      this.#plan.places.push(place);
      this.#plan.bytes += Math.max(place.length, place.frame.length);
    }
    this.#plan.jobs.push(job);
    return true;
  }

  async #submit(): Promise<void> {
    const plan = this.#plan;
    this.#plan = undefined;
    if (!plan) return;
    const { log } = plan.content;
    const border = this.#border;
    const reads = plan.places.map(({ frame }) =>
      border?.log === log && border.frame.offset === frame.offset && border.frame.length === frame.length
        ? border.read
        : log.read(frame.offset, frame.length),
    );
    const last = plan.places.length - 1;
    this.#border = last < 0 ? undefined : { log, frame: plan.places[last].frame, read: reads[last] };
    const frames = Promise.all(reads);
    // It is awaited in its turn.
    frames.catch(() => undefined);
    this.#fetching.push({ plan, frames });
    const fetched = (): number =>
      this.#fetching.reduce((sum, { plan }) => sum + frameBytes(plan) + 256 * plan.jobs.length, 0);
    while (fetched() > (log.source.remote ? remoteWindow : 0)) await this.#dispatch();
  }

  async #dispatch(): Promise<void> {
    const [{ plan, frames }] = this.#fetching.splice(0, 1);
    let batch: Batch;
    try {
      batch = this.#flatten(plan, await frames);
    } catch (error) {
      for (const job of plan.jobs) this.#outcome(job, error as Error);
      return;
    }
    const settle = (failures: BatchFailures): void => {
      this.#spare.push(batch.frames);
      const errors = new Map(failures.map(([index, error]) => [index, reviveError(error)]));
      for (let index = 0; index < plan.jobs.length; index++) this.#outcome(plan.jobs[index], errors.get(index));
    };
    if (this.#service?.hasRoom(3)) {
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

  #flatten(plan: Plan, parts: Uint8Array[]): Batch {
    const { content, places, jobs } = plan;
    const spare = this.#spare.pop();
    const length = frameBytes(plan);
    const frames = spare && spare.length >= length ? spare : sharedBytes(Math.max(length, 2 * usual.bytes));
    let at = 0;
    for (const part of parts) {
      copyBytes(part, frames, at);
      at += part.length;
    }
    const blocks = places.map(({ position, length, hash, frame }) => ({
      position,
      length,
      hash,
      frameLength: frame.length,
    }));
    const paths = jobs.map(({ disk }) => disk).join("\0");
    return { suite: content.log.coder.suite, limits: this.#snapshot.limits, blocks, frames, paths, ...numbersOf(jobs) };
  }

  /** Waits until every file that was taken has its outcome. */
  async drain(): Promise<void> {
    await this.#submit();
    while (this.#fetching.length > 0) await this.#dispatch();
    await Promise.all(this.#running);
    if (this.#failure) throw this.#failure.error;
  }

  /** Lets the threads finish what they have, so that no file is left half written, and stops them. */
  async close(): Promise<void> {
    await Promise.all(this.#running);
    await this.#pool?.close();
  }
}

function numbersOf(jobs: readonly Job[]): Pick<Batch, "fields" | "hashes"> {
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
  return { fields, hashes };
}

function frameBytes({ places }: Plan): number {
  return places.reduce((sum, { frame }) => sum + frame.length, 0);
}

function isFull({ places, bytes }: Plan): boolean {
  return (places.length >= usual.blocks && bytes >= usual.bytes) || bytes >= usual.mostBytes;
}
