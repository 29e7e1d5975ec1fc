import { equalBytes, type Reference } from "@tuckbox/format/internal";

export interface CacheStats {
  hits: number;
  misses: number;
  evictions: number;
  /** Held now. */
  bytes: number;
  capacity: number;
}

interface Held<Value> {
  owner: object;
  reference: Reference;
  value: Value | Promise<Value>;
  /** 0 while it is loading. */
  weight: number;
}

function slotOf(hash: Uint8Array): number {
  return (hash[0] | (hash[1] << 8) | (hash[2] << 16) | (hash[3] << 24)) >> 2;
}

/**
 * Decoded frames, dropping the least recently used. Callers that want a frame while it loads share that load.
 * A frame is known by its whole reference, so a hit is as authentic as a read.
 */
export class FrameCache<Value extends { weight: number }> {
  readonly #held = new Map<number, Held<Value>>();
  readonly stats: CacheStats;

  constructor(capacity: number) {
    this.stats = { hits: 0, misses: 0, evictions: 0, bytes: 0, capacity };
  }

  /** `owner` tells apart the archives that share this cache. */
  get(owner: object, reference: Reference, load: () => Promise<Value>): Value | Promise<Value> {
    const { hash, offset, length } = reference;
    const slot = slotOf(hash);
    const found = this.#held.get(slot);
    if (found) {
      this.#held.delete(slot);
      const known = found.reference;
      if (found.owner === owner && known.offset === offset && known.length === length && equalBytes(known.hash, hash)) {
        this.#held.set(slot, found);
        this.stats.hits++;
        return found.value;
      }
      this.stats.bytes -= found.weight;
    }
    this.stats.misses++;
    const loading = load();
    const held: Held<Value> = { owner, reference, value: loading, weight: 0 };
    this.#held.set(slot, held);
    loading.then(
      (value) => this.#held.get(slot) === held && this.#keep(held, value),
      () => this.#held.get(slot) === held && this.#held.delete(slot),
    );
    return loading;
  }

  /** A frame larger than the whole cache stays until the next comes, or every small file in it would load it again. */
  #keep(held: Held<Value>, value: Value): void {
    held.value = value;
    held.weight = value.weight;
    this.stats.bytes += value.weight;
    for (const [slot, other] of this.#held) {
      const { weight } = other;
      if (this.stats.bytes <= this.stats.capacity) break;
      if (weight === 0 || (other === held && this.stats.capacity > 0)) continue;
      this.#held.delete(slot);
      this.stats.bytes -= weight;
      this.stats.evictions++;
    }
  }

  /** Drops a frame that will not be wanted again. */
  forget({ hash }: Reference): void {
    const held = this.#held.get(slotOf(hash));
    if (!held || held.weight === 0) return;
    this.#held.delete(slotOf(hash));
    this.stats.bytes -= held.weight;
    this.stats.evictions++;
  }

  clear(): void {
    this.#held.clear();
    this.stats.bytes = 0;
  }
}
