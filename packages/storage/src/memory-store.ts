import { pathToBytes } from "@tuckbox/format";
import { concatBytes, stringOfCodes } from "@tuckbox/format/internal";
import { existsError } from "./file-error.js";
import { bytesSource } from "./memory-source.js";
import type { Source } from "./source.js";
import {
  type BlobInfo,
  type BlobState,
  checkBlobName,
  checkPriority,
  checkTier,
  missingError,
  offlineError,
  type PutOptions,
  type RehydratePriority,
  type Store,
  type StoreCallOptions,
} from "./store.js";

interface StoredBlob {
  info: BlobInfo;
  bytes: Uint8Array;
}

/** A store for tests. As in a cloud, a blob in the `archive` tier is offline; `finishRehydration` ends the wait. */
export class MemoryStore implements Store {
  readonly name = "memory:";
  readonly #blobs = new Map<string, StoredBlob>();

  async *list(prefix = "", { signal }: StoreCallOptions = {}): AsyncIterable<BlobInfo> {
    signal?.throwIfAborted();
    const found = [...this.#blobs.values()]
      .filter(({ info }) => info.name.startsWith(prefix))
      .map(({ info }) => ({ info, key: stringOfCodes(pathToBytes(info.name)) }));
    for (const { info } of found.sort((a, b) => (a.key < b.key ? -1 : 1))) yield { ...info };
  }

  async status(name: string, options?: StoreCallOptions): Promise<BlobInfo | undefined> {
    const blob = this.#find(name, options);
    return blob && { ...blob.info };
  }

  async get(name: string, options?: StoreCallOptions): Promise<Uint8Array> {
    return this.#online(name, options).slice();
  }

  async open(name: string, options?: StoreCallOptions): Promise<Source> {
    return bytesSource(this.#online(name, options), this.name + name);
  }

  async put(name: string, data: Uint8Array | Uint8Array[], options: PutOptions = {}): Promise<void> {
    const { tier = "hot", overwrite } = options;
    checkTier(tier);
    if (this.#find(name, options) && !overwrite) throw existsError(this.name + name);
    const bytes = concatBytes([data].flat());
    const state = tier === "archive" ? "offline" : "online";
    this.#blobs.set(name, { bytes, info: { name, size: bytes.length, modified: new Date(), tier, state } });
  }

  async delete(name: string, options?: StoreCallOptions): Promise<void> {
    if (this.#find(name, options)) this.#blobs.delete(name);
  }

  async rehydrate(name: string, priority: RehydratePriority, options?: StoreCallOptions): Promise<BlobState> {
    checkPriority(priority);
    const { info } = this.#existing(name, options);
    if (info.state === "offline") info.state = "rehydrating";
    return info.state;
  }

  /** Brings every blob that is rehydrating online. */
  finishRehydration(): void {
    for (const { info } of this.#blobs.values()) {
      if (info.state === "rehydrating") info.state = "online";
    }
  }

  #find(name: string, { signal }: StoreCallOptions = {}): StoredBlob | undefined {
    signal?.throwIfAborted();
    checkBlobName(name);
    return this.#blobs.get(name);
  }

  #existing(name: string, options?: StoreCallOptions): StoredBlob {
    const blob = this.#find(name, options);
    if (!blob) throw missingError(this.name + name);
    return blob;
  }

  #online(name: string, options?: StoreCallOptions): Uint8Array {
    const { info, bytes } = this.#existing(name, options);
    if (info.state !== "online") throw offlineError(this.name + name);
    return bytes;
  }
}
