import { framed } from "@tuckbox/block/internal";
import type { Key } from "@tuckbox/format/internal";
import type { BlockPlace, ContentStream } from "@tuckbox/reader/internal";
import { type Batch, fieldCount } from "./batch.js";
import type { Job } from "./target.js";

/** Creating a file costs about as much as decoding and writing this many bytes. */
export const bytesPerFile = 8192;

/** A batch in the making: files of one content stream in order, the blocks that they need, and copies that need none. */
export class BatchPlan {
  readonly content: ContentStream;
  readonly volume: number;
  readonly places: BlockPlace[] = [];
  readonly files: Job[] = [];
  readonly copies: Job[] = [];
  readonly #twins: Key[] = [];
  /** In bytes, with {@link bytesPerFile}. */
  cost = 0;
  /** Of its blocks, as stored and as decoded. */
  frameBytes = 0;
  contentBytes = 0;
  /** Where its last file starts, and where its last block ends. */
  offset = 0;
  end = 0;

  constructor(content: ContentStream, volume: number) {
    this.content = content;
    this.volume = volume;
  }

  addPlace(place: BlockPlace): void {
    this.places.push(place);
    this.frameBytes += place.frame.length;
    this.contentBytes += place.length;
    this.end = place.position + place.length;
  }

  addFile(job: Job): void {
    this.files.push(job);
    this.offset = job.record.extents[0].offset;
    this.cost += job.record.size + bytesPerFile;
  }

  /** An empty file needs no `twin`. */
  addCopy(job: Job, twin: Key): void {
    this.copies.push(job);
    this.#twins.push(twin);
    this.cost += job.record.size + bytesPerFile;
  }

  /** `frames` has the frames of `places` end to end. */
  flatten(frames: Uint8Array): Batch {
    const jobs = this.files.concat(this.copies);
    const { log } = this.content;
    return {
      suite: log.coder.suite,
      limits: log.shared.limits,
      blocks: this.places.map((place) => framed(place, place.frame.length)),
      frames,
      paths: jobs.map(({ disk }) => disk).join("\0"),
      twins: this.#twins,
      ...numbersOf(jobs),
    };
  }
}

function putNumbers({ record, access }: Job, index: number, fields: Float64Array, hashes: Uint8Array): void {
  const at = fieldCount * index;
  fields[at] = record.size > 0 ? record.extents[0].offset : 0;
  fields[at + 1] = record.size;
  fields[at + 2] = record.sha256 ? 1 : 0;
  fields[at + 3] = access.mode;
  fields[at + 4] = access.mtime;
  fields[at + 5] = access.uid;
  fields[at + 6] = access.gid;
  if (record.sha256) hashes.set(record.sha256, 32 * index);
}

function numbersOf(jobs: readonly Job[]): Pick<Batch, "fields" | "hashes"> {
  const numbers = { fields: new Float64Array(fieldCount * jobs.length), hashes: new Uint8Array(32 * jobs.length) };
  for (let index = 0; index < jobs.length; index++) putNumbers(jobs[index], index, numbers.fields, numbers.hashes);
  return numbers;
}
