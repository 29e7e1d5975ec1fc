import { type BlockPool, breathe, copyBytes, sharedBytes } from "@tuckbox/block/internal";
import { createSha256, sha256 } from "@tuckbox/crypto/internal";
import { appendExtent, type EntryRecord, type Extent, hole } from "@tuckbox/format/internal";
import { type Chunker, lookahead } from "./chunker.js";

/** Fills the start of `into` with a file's next bytes and tells how many; 0 at the end. `into` may be shared memory. */
export type ContentReader = (into: Uint8Array) => number | Promise<number>;

/** A chunk on its way to being stored. Its bytes are overwritten once the store has answered. */
export interface NewChunk {
  bytes: Uint8Array;
  /** Absent if chunks are not deduplicated. */
  hash: Uint8Array | undefined;
  /** It is all of its file, and the entry will carry its hash. */
  isWholeFile: boolean;
}

export type ChunkPlace = Pick<Extent, "volume" | "offset">;

/** Gives a chunk its place: where it already is, or where it has now been put. */
export type ChunkStore = (chunk: NewChunk) => ChunkPlace | Promise<ChunkPlace>;

export type Content = Pick<EntryRecord, "size" | "extents" | "sha256">;

export interface IngestOptions {
  chunker: Chunker;
  hashChunks: boolean;
  hashFiles: boolean;
  pool: BlockPool;
}

const windowSize = 2 * 2 ** 20;

/** Cuts files into chunks and holes, one file at a time. The cuts do not depend on how the bytes arrive. */
export class Ingester {
  readonly #options: IngestOptions;
  #window: Uint8Array | undefined;

  constructor(options: IngestOptions) {
    this.#options = options;
  }

  /** A file with a known hash as a chunk, if it makes just one. `bytes` must be aligned to four. */
  wholeChunk(bytes: Uint8Array, hash: Uint8Array): NewChunk | undefined {
    const { chunker, hashChunks, hashFiles } = this.#options;
    if (bytes.length === 0 || !hashFiles || chunker(bytes, 0, bytes.length, true) !== bytes.length) return undefined;
    return { bytes, hash: hashChunks ? hash : undefined, isWholeFile: true };
  }

  /** The lengths of the chunks and holes that can be told so far, and the start and end of each chunk. */
  #cut(window: Uint8Array, end: number, last: boolean): { lengths: number[]; bounds: number[] } {
    const lengths: number[] = [];
    const bounds: number[] = [];
    for (let start = 0; last ? start < end : end - start >= lookahead; ) {
      const length = this.#options.chunker(window, start, end, last);
      lengths.push(length);
      if (length > 0) bounds.push(start, start + length);
      start += Math.abs(length);
    }
    return { lengths, bounds };
  }

  /** `onWindow` sees each stretch of the file before its chunks are stored, and may throw to give up. */
  async ingest(read: ContentReader, store: ChunkStore, onWindow: (bytes: Uint8Array) => void): Promise<Content> {
    const { hashChunks, hashFiles, pool } = this.#options;
    this.#window ??= sharedBytes(windowSize);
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
      onWindow(fresh);

      const { lengths, bounds } = this.#cut(window, end, last);
      const isWholeFile = hashFiles && isAll && lengths[0] === end;
      // A thread may hash the chunks while this one hashes the file.
      const hashing = hashChunks && !isWholeFile ? pool.hash({ bytes: window, bounds }) : undefined;
      if (hashFiles && isAll) content.sha256 = sha256(fresh);
      else if (hashFiles) {
        fileHash ??= createSha256();
        fileHash.update(fresh);
      }
      const hashes = hashing instanceof Promise ? await hashing : hashing;

      let start = 0;
      let count = 0;
      for (const length of lengths) {
        if (length < 0) appendExtent(content.extents, hole, 0, -length);
        else {
          const hash = hashChunks && isWholeFile ? content.sha256 : hashes?.slice(32 * count, 32 * ++count);
          const placing = store({ bytes: window.subarray(start, start + length), hash, isWholeFile });
          const { volume, offset } = placing instanceof Promise ? await placing : placing;
          appendExtent(content.extents, volume, offset, length);
        }
        start += Math.abs(length);
      }
      if (last) break;
      copyBytes(window.subarray(start, end), window, 0);
      kept = end - start;
      // Holes and duplicates wait for no sink, so nothing else would let a signal through.
      await breathe();
    }
    content.sha256 ??= fileHash?.digest();
    return content;
  }
}
