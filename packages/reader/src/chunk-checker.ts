import { checkLimit } from "@tuckbox/format/internal";
import { type Chunk, listedChunks } from "./chunks.js";
import type { Snapshot } from "./snapshot.js";

/** Reading a chunk as a file checks it against its hash. */
export async function checkChunk(snapshot: Snapshot, { hash, ...extent }: Chunk, signal?: AbortSignal): Promise<void> {
  const size = extent.length;
  for await (const _ of snapshot.pieces({ type: "file", size, extents: [extent], sha256: hash }, 0, size, signal));
}

/** Rule V7, in step with a pass over the blocks so that it finds them in the cache. */
export class ChunkChecker {
  readonly #snapshot: Snapshot;
  readonly #chunks: AsyncGenerator<Chunk>;
  #next: IteratorResult<Chunk> | undefined;
  #bytes = 0;

  constructor(snapshot: Snapshot) {
    this.#snapshot = snapshot;
    this.#chunks = listedChunks(snapshot);
  }

  /** Checks the chunks that start before `end`. */
  async checkUpTo(end: number): Promise<void> {
    for (;;) {
      this.#next ??= await this.#chunks.next();
      if (this.#next.done || this.#next.value.volume > 0 || this.#next.value.offset >= end) return;
      const chunk = this.#next.value;
      this.#next = undefined;
      this.#bytes += chunk.length;
      checkLimit(this.#snapshot.limits, "totalSize", this.#bytes - this.#snapshot.own.length);
      await checkChunk(this.#snapshot, chunk);
    }
  }
}
