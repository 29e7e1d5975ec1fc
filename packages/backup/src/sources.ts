import type { Source, Store } from "@tuckbox/storage";

const mostOpen = 32;

interface Handle {
  opening: Promise<Source>;
  readers: number;
}

/** Sources that need no closing: only the last few that were read hold a descriptor, and the others open again at need. */
export class SourcePool {
  readonly #store: Store;
  /** The least recently used comes first. */
  readonly #open = new Map<object, Handle>();

  constructor(store: Store) {
    this.#store = store;
  }

  async open(name: string, signal?: AbortSignal): Promise<Source> {
    const owner = {};
    const { name: shown, size, remote } = await this.#use(owner, name, signal, async (source) => source);
    return {
      name: shown,
      size,
      remote,
      read: (offset, length, signal) => this.#use(owner, name, signal, (source) => source.read(offset, length, signal)),
    };
  }

  async #use<T>(
    owner: object,
    name: string,
    signal: AbortSignal | undefined,
    work: (source: Source) => Promise<T>,
  ): Promise<T> {
    const handle = this.#open.get(owner) ?? { opening: this.#store.open(name, { signal }), readers: 0 };
    this.#open.delete(owner);
    this.#open.set(owner, handle);
    handle.readers++;
    try {
      const source = await handle.opening.catch((error) => {
        if (this.#open.get(owner) === handle) this.#open.delete(owner);
        throw error;
      });
      return await work(source);
    } finally {
      handle.readers--;
      if (this.#open.size > mostOpen) await this.#trim(mostOpen);
    }
  }

  async #trim(kept: number): Promise<void> {
    for (const [owner, { opening, readers }] of this.#open) {
      if (this.#open.size <= kept) return;
      if (readers > 0 && kept > 0) continue;
      this.#open.delete(owner);
      await opening.then((source) => source.close?.()).catch(() => undefined);
    }
  }

  close(): Promise<void> {
    return this.#trim(0);
  }
}
