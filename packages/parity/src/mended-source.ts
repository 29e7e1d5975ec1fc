import type { ByteRange } from "@tuckbox/format";
import type { Sink, Source } from "@tuckbox/storage";
import type { Group } from "./group.js";
import type { Kernel } from "./kernel.js";
import { mendGroup, type Patch, readInto } from "./mend.js";
import { endOf, firstAfter, merge, overlap } from "./ranges.js";
import type { Survey } from "./survey.js";

/** A group's data and its parity lie up to two groups apart, or more around a very large frame. */
const keptGroups = 6;

/**
 * An archive as its parity says it should be. Groups are mended when they are first read. Given a sink, it passes on
 * each byte the first time that it is read, so what is written is what the reader saw.
 */
export class MendedSource implements Source {
  readonly name: string;
  readonly size: number;
  /** What has been mended so far, and what is known to be beyond mending. */
  readonly mended: ByteRange[] = [];
  readonly lost: ByteRange[] = [];
  readonly #kernel: Kernel;
  readonly #source: Source;
  readonly #survey: Survey;
  readonly #sink: Sink | undefined;
  readonly #isSound = new Map<Group, boolean>();
  readonly #patches = new Map<Group, Patch[]>();
  #reached = 0;

  constructor(kernel: Kernel, source: Source, survey: Survey, sink?: Sink) {
    const last = survey.claims.at(-1);
    this.name = source.name;
    this.size = Math.max(source.size, last ? endOf(last) : 0);
    this.#kernel = kernel;
    this.#source = source;
    this.#survey = survey;
    this.#sink = sink;
  }

  /** One call at a time, and none that starts past the end of all before it. */
  async read(offset: number, length: number, signal?: AbortSignal): Promise<Uint8Array> {
    const bytes = new Uint8Array(length);
    await readInto(this.#source, offset, bytes, signal);
    const { claims } = this.#survey;
    for (let i = firstAfter(claims, offset); i < claims.length && claims[i].offset < offset + length; i++) {
      for (const patch of await this.#patchesOf(claims[i].group, signal)) {
        const both = overlap(patch, { offset, length });
        if (both.length <= 0) continue;
        bytes.set(patch.bytes.subarray(both.offset - patch.offset, endOf(both) - patch.offset), both.offset - offset);
      }
    }
    if (offset + length > this.#reached) {
      await this.#sink?.write([bytes.subarray(this.#reached - offset)]);
      this.#reached = offset + length;
    }
    return bytes;
  }

  /** Reads the last few bytes, if they were too few for anyone to ask for them. */
  async finish(signal?: AbortSignal): Promise<void> {
    if (this.#reached < this.size) await this.read(this.#reached, this.size - this.#reached, signal);
  }

  async #patchesOf(group: Group, signal?: AbortSignal): Promise<Patch[]> {
    const known = this.#isSound.get(group) ? [] : this.#patches.get(group);
    if (known) return known;
    const { patches, lost } = await mendGroup(
      this.#kernel,
      this.#source,
      group,
      this.#survey.origin.headerLength,
      signal,
    );
    if (!this.#isSound.has(group)) {
      for (const range of merge(patches)) this.mended.push(range);
      for (const range of merge(lost)) this.lost.push(range);
    }
    this.#isSound.set(group, patches.length === 0);
    if (patches.length > 0) this.#patches.set(group, patches);
    if (this.#patches.size > keptGroups) this.#patches.delete(this.#patches.keys().next().value as Group);
    return patches;
  }
}
