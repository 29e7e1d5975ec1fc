import type { Source } from "@tuckbox/storage";

export const windowSize = 2 ** 22;

/** Serves small reads that mostly move forwards from a few large ones. */
export class Window {
  readonly size: number;
  readonly #source: Source;
  readonly #signal: AbortSignal | undefined;
  #start = 0;
  #bytes: Uint8Array = new Uint8Array(0);

  constructor(source: Source, signal: AbortSignal | undefined) {
    this.size = source.size;
    this.#source = source;
    this.#signal = signal;
  }

  /** The bytes from `position` on that are at hand: at least `length`, unless the source ends first. */
  async from(position: number, length: number): Promise<Uint8Array> {
    if (position < this.#start || Math.min(position + length, this.size) > this.#start + this.#bytes.length) {
      this.#signal?.throwIfAborted();
      const count = Math.min(Math.max(length, windowSize), this.size - position);
      this.#bytes = await this.#source.read(position, count, this.#signal);
      this.#start = position;
    }
    return this.#bytes.subarray(position - this.#start);
  }

  async read(position: number, length: number): Promise<Uint8Array> {
    return (await this.from(position, length)).subarray(0, length);
  }
}
