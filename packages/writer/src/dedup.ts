import type { Packing } from "@tuckbox/block/internal";
import { allChunks, type Snapshot } from "@tuckbox/reader/internal";
import { longestChunk } from "./chunker.js";
import type { Draft } from "./draft.js";
import type { ChunkPlace, ChunkStore, NewChunk } from "./ingest.js";

/** An archive whose chunks need not be stored again, and the numbers that it and its volumes have in the draft. */
interface Known {
  snapshot: Snapshot;
  numberOf(volume: number): number;
}

/** Stores each chunk in a draft's content stream, unless the archive or one of its volumes has it. */
export class Deduplicator {
  readonly #draft: Draft;
  /** Their indexes are read when the first chunk comes, since many changes bring none. */
  readonly #unread: Known[] = [];

  constructor(draft: Draft) {
    this.#draft = draft;
    if (draft.base) this.#unread.push({ snapshot: draft.base, numberOf: (volume) => volume });
  }

  /** Makes `parent` and its ancestors volumes of the draft. */
  async addParent(parent: Snapshot): Promise<void> {
    const numbers = await this.#draft.volumes.adopt(parent);
    this.#unread.push({ snapshot: parent, numberOf: (volume) => numbers.get(volume) as number });
  }

  async #readOwnChunks(snapshot: Snapshot, volume: number): Promise<void> {
    for await (const run of allChunks(snapshot)) {
      this.#draft.log.check();
      for (const chunk of run) {
        const usable =
          chunk.volume === 0 && chunk.length <= longestChunk && chunk.offset + chunk.length <= snapshot.own.length;
        if (usable) this.#draft.chunks.add({ ...chunk, volume }, false);
      }
    }
  }

  async #readIndexes(): Promise<void> {
    for (const { snapshot, numberOf } of this.#unread) {
      await this.#readOwnChunks(snapshot, numberOf(0));
      for await (const [number] of snapshot.volumeRecords())
        await this.#readOwnChunks(await snapshot.homeOf(number), numberOf(number));
    }
    this.#unread.length = 0;
  }

  /** Gives a promise only if it has to wait. */
  store(chunk: NewChunk, packing: Packing): ReturnType<ChunkStore> {
    const { chunks, content } = this.#draft;
    const { bytes, hash } = chunk;
    if (hash && this.#unread.length > 0) return this.#readIndexes().then(() => this.store(chunk, packing));
    const known = hash && chunks.find(hash);
    if (known?.length === bytes.length) return { volume: known.volume, offset: known.offset };
    const offset = content.length;
    return content.append(bytes, packing)?.then(() => this.#note(chunk, offset)) ?? this.#note(chunk, offset);
  }

  #note({ bytes, hash, isWholeFile }: NewChunk, offset: number): ChunkPlace {
    if (hash) this.#draft.chunks.add({ volume: 0, offset, length: bytes.length, hash }, !isWholeFile);
    return { volume: 0, offset };
  }
}
