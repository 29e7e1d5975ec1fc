import { breathe } from "@tuckbox/block/internal";
import type { VolumeRecord } from "@tuckbox/format/internal";
import type { Blobs } from "./blobs.js";
import type { Catalog } from "./catalog.js";
import { isLoss } from "./faults.js";
import { getIndex, type Index } from "./indexes.js";
import { idOf, named, sizeOf, volumeSizes } from "./layout.js";
import { inParallel } from "./parallel.js";
import type { State } from "./state.js";

const chunksPerBatch = 100_000;

/** What a backup may rely on. The store's listing and the log decide that; the state database only says where to look. */
export class Inventory {
  readonly #blobs: Blobs;
  readonly #catalog: Catalog;
  readonly #state: State;
  readonly #signal: AbortSignal | undefined;
  readonly #sizes: Map<string, number>;
  /** The ids of the volumes that are in the store, by their numbers in the state database. */
  readonly #ids = new Map<number, string>();
  #loaded = false;
  #hasEarlierChunks = false;

  private constructor(blobs: Blobs, catalog: Catalog, state: State, sizes: Map<string, number>, signal?: AbortSignal) {
    this.#blobs = blobs;
    this.#catalog = catalog;
    this.#state = state;
    this.#sizes = sizes;
    this.#signal = signal;
  }

  /** `catalog` must have been read before this is called. */
  static async take(blobs: Blobs, catalog: Catalog, state: State, signal?: AbortSignal): Promise<Inventory> {
    return new Inventory(blobs, catalog, state, await volumeSizes(blobs.store, signal), signal);
  }

  /** Whether a volume was in the store, at its full size, and has not been given up since. */
  has(record: VolumeRecord): boolean {
    return this.#isWhole(record) && this.#catalog.isAvailable(named("data", idOf(record)));
  }

  #isWhole(record: VolumeRecord): boolean {
    return this.#sizes.get(idOf(record)) === sizeOf(record, this.#blobs.encrypted);
  }

  get isLoaded(): boolean {
    return this.#loaded;
  }

  /** False if all the chunks that `find` knows came through `add`. */
  get hasEarlierChunks(): boolean {
    return this.#hasEarlierChunks;
  }

  /** Brings the state database up to date with the store. */
  async load(): Promise<void> {
    let gone = 0;
    this.#state.eachVolume((number, record) => {
      if (this.#isWhole(record)) this.#ids.set(number, idOf(record));
      else gone++;
    });
    if (gone > this.#ids.size) {
      this.#state.clearChunks();
      this.#ids.clear();
    }
    const known = new Set(this.#ids.values());
    const unknown = [...this.#sizes.keys()].filter(
      (id) => !known.has(id) && this.#catalog.isAvailable(named("data", id)),
    );
    let batch: Index[] = [];
    let count = 0;
    await inParallel(unknown, async (id) => {
      const index = await getIndex(this.#blobs, id, this.#signal).catch((error) => {
        // What is needed of that volume is sent again.
        if (isLoss(error)) return undefined;
        throw error;
      });
      if (!index || !this.#isWhole(index.record)) return;
      batch.push(index);
      count += index.chunks.count;
      if (count < chunksPerBatch) return;
      this.add(batch, true);
      [batch, count] = [[], 0];
    });
    if (batch.length > 0) this.add(batch);
    while (this.#state.settle()) {
      await breathe();
      this.#signal?.throwIfAborted();
    }
    this.#hasEarlierChunks = this.#ids.size > 0;
    this.#loaded = true;
  }

  /** Takes note of volumes that are in the store. */
  add(indexes: readonly Index[], staged = false): void {
    for (const [place, number] of this.#state.addVolumes(indexes, staged).entries())
      this.#ids.set(number, idOf(indexes[place].record));
  }

  /** Call `load` first. */
  find(hash: Uint8Array): { record: VolumeRecord; offset: number } | undefined {
    return this.#state.findChunk(hash, (number) => {
      const id = this.#ids.get(number);
      return id !== undefined && this.#catalog.isAvailable(named("data", id));
    });
  }
}
