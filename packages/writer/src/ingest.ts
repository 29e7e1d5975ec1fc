import { breathe } from "@tuckbox/block/internal";
import { createSha256, sha256 } from "@tuckbox/crypto/internal";
import { appendExtent, type EntryRecord, type Extent, hole } from "@tuckbox/format/internal";
import { type Chunker, lookahead } from "./chunker.js";

/** Fills the start of `into` with a file's next bytes and tells how many; 0 at the end. */
export type ContentReader = (into: Uint8Array) => number | Promise<number>;

/** A chunk on its way to being stored. Its bytes are overwritten once the store has answered. */
export interface NewChunk {
  bytes: Uint8Array;
  /** Absent if chunks are not deduplicated. */
  hash: Uint8Array | undefined;
  /** It is all of its file, and the entry will carry its hash. */
  isWholeFile: boolean;
}

/** Gives a chunk its place: where it already is, or where it has now been put. */
export type ChunkStore = (chunk: NewChunk) => Promise<Pick<Extent, "volume" | "offset">>;

export type Content = Pick<EntryRecord, "size" | "extents" | "sha256">;

export interface IngestOptions {
  chunker: Chunker;
  hashChunks: boolean;
  hashFiles: boolean;
}

const windowSize = 2 * 2 ** 20;

/** Cuts files into chunks and holes, one file at a time. The cuts do not depend on how the bytes arrive. */
export class Ingester {
  readonly #options: IngestOptions;
  #window: Uint8Array | undefined;

  constructor(options: IngestOptions) {
    this.#options = options;
  }

  /** `onWindow` sees each stretch of the file before its chunks are stored, and may throw to give up. */
  async ingest(
    read: ContentReader,
    store: ChunkStore,
    onWindow: (bytes: Uint8Array, isLast: boolean) => void,
  ): Promise<Content> {
    const { chunker, hashChunks, hashFiles } = this.#options;
    this.#window ??= new Uint8Array(windowSize);
    const window = this.#window;
    const content: Content = { size: 0, extents: [], sha256: undefined };
    let fileHash: ReturnType<typeof createSha256> | undefined;
    for (let kept = 0, last = false; !last; ) {
      let end = kept;
      while (end < window.length && !last) {
        const pending = read(end === 0 ? window : window.subarray(end));
        const count = typeof pending === "number" ? pending : await pending;
        end += count;
        last = count === 0;
      }
      const fresh = window.subarray(kept, end);
      const isAll = last && content.size === 0;
      content.size += fresh.length;
      onWindow(fresh, last);
      if (hashFiles && isAll) content.sha256 = sha256(fresh);
      else if (hashFiles) {
        fileHash ??= createSha256();
        fileHash.update(fresh);
      }

      let start = 0;
      while (last ? start < end : end - start >= lookahead) {
        const length = chunker(window, start, end, last);
        if (length < 0) appendExtent(content.extents, hole, 0, -length);
        else {
          const isWholeFile = content.sha256 !== undefined && length === end;
          const bytes = isWholeFile ? fresh : window.subarray(start, start + length);
          const hash = !hashChunks ? undefined : isWholeFile ? content.sha256 : sha256(bytes);
          const { volume, offset } = await store({ bytes, hash, isWholeFile });
          appendExtent(content.extents, volume, offset, length);
        }
        start += Math.abs(length);
      }
      if (last) break;
      window.copyWithin(0, start, end);
      kept = end - start;
      // Holes and duplicates wait for no sink, so nothing else would let a signal through.
      await breathe();
    }
    content.sha256 ??= fileHash?.digest();
    return content;
  }
}
