import { UsageError } from "@tuckbox/format";
import { concatBytes } from "@tuckbox/format/internal";
import type { Sink } from "./sink.js";

/** Collects what is written. */
export class MemorySink implements Sink {
  #parts: Uint8Array<ArrayBuffer>[] = [];
  #open = true;

  async write(parts: Uint8Array[]): Promise<void> {
    if (!this.#open) throw new UsageError("cannot write to a MemorySink that was closed or aborted");
    this.#parts.push(concatBytes(parts));
  }

  async close(): Promise<void> {
    this.#open = false;
  }

  async abort(): Promise<void> {
    if (this.#open) this.#parts = [];
    this.#open = false;
  }

  /** A copy of all that was written so far; empty after an abort. */
  bytes(): Uint8Array<ArrayBuffer> {
    return concatBytes(this.#parts);
  }
}
