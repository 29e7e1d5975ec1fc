import { wipe } from "@tuckbox/crypto/internal";
import { FormatError, type Limits, TuckboxError } from "@tuckbox/format";
import { toHex } from "@tuckbox/format/internal";
import { type Archive, type OpenOptions, openArchive, type VolumeInfo } from "@tuckbox/reader";
import { MemorySink, type Sink, type Source, type SourceInput, type Store } from "@tuckbox/storage";
import { type CreateOptions, createArchive } from "@tuckbox/writer";
import { createSession, type Session } from "@tuckbox/writer/internal";
import type { Config } from "./config.js";
import { hasCode } from "./faults.js";
import { named } from "./layout.js";
import { SourcePool } from "./sources.js";

/** Whoever could write the archives holds the key, so these need not guard against strangers. */
const limits: Partial<Limits> = { volumes: Number.MAX_SAFE_INTEGER, totalSize: Number.MAX_SAFE_INTEGER };

/** A remote snapshot that will be read from end to end is fetched in one request, up to this size. */
const largestFetched = 128 * 2 ** 20;

const documentPath = "record.json";

/** The archive id in an archive's first bytes, in hexadecimal. */
export function archiveIdIn(bytes: Uint8Array): string {
  return toHex(bytes.subarray(20, 36));
}

/** A store and the repository key: reads and writes the archives that a repository is made of. */
export class Blobs {
  readonly store: Store;
  readonly config: Config;
  readonly #sources: SourcePool;

  constructor(store: Store, config: Config) {
    this.store = store;
    this.config = config;
    this.#sources = new SourcePool(store);
  }

  get #protection(): CreateOptions {
    const { cipher, key } = this.config;
    return cipher === "none" ? { encrypt: false } : { cipher, key };
  }

  get encrypted(): boolean {
    return this.config.cipher !== "none";
  }

  startArchive(sink: Sink, options: CreateOptions = {}): Promise<Session> {
    return createSession(sink, { ...options, ...this.#protection });
  }

  openArchive(input: SourceInput, options: OpenOptions = {}): Promise<Archive> {
    const key = this.encrypted ? this.config.key : undefined;
    return openArchive(input, { ...options, key, limits: { ...limits, ...options.limits } });
  }

  source(name: string, signal?: AbortSignal): Promise<Source> {
    return this.#sources.open(name, signal);
  }

  /** Opens a snapshot, with the repository's volumes behind it. `whole` says that all its entries will be read. */
  async openSnapshot(
    { blob, hash }: { blob: string; hash?: string },
    { whole = false, ...options }: OpenOptions & { whole?: boolean } = {},
  ): Promise<Archive> {
    const { signal } = options;
    const source = await this.source(named("snapshots", blob), signal);
    const fetched = whole && source.remote && source.size <= largestFetched;
    const input = fetched ? await this.store.get(named("snapshots", blob), { signal }) : source;
    return this.openArchive(input, { ...options, expectCommit: hash, volumes: this.volumeResolver(signal) });
  }

  volumeResolver(signal?: AbortSignal): (volume: VolumeInfo) => Promise<Source> {
    // Or each of the files in a cold volume would cost a request.
    const offline = new Map<string, TuckboxError>();
    return async ({ id }) => {
      if (offline.has(id)) throw offline.get(id);
      try {
        return await this.source(named("data", id), signal);
      } catch (error) {
        if (hasCode(error, "ERR_OFFLINE")) offline.set(id, error);
        throw hasCode(error, "ERR_MISSING") ? this.lostVolume(id) : error;
      }
    };
  }

  lostVolume(id: string): TuckboxError {
    return new TuckboxError("ERR_VOLUME", `the volume ${named("data", id)} is missing from ${this.store.name}`);
  }

  /** Creates a blob that holds `value`. It names itself, so that it cannot be passed off as another. */
  async putDocument(name: string, value: object, signal?: AbortSignal): Promise<void> {
    const sink = new MemorySink();
    await using writer = await createArchive(sink, { ...this.#protection, jobs: 1 });
    await writer.add(documentPath, JSON.stringify({ name, ...value }));
    await writer.finish();
    await this.store.put(name, sink.bytes(), { signal });
  }

  async getDocument<T>(name: string, signal?: AbortSignal): Promise<T> {
    await using archive = await this.openArchive(await this.store.get(name, { signal }), { jobs: 1 });
    const { name: own, ...value } = JSON.parse(await archive.text(documentPath));
    if (own !== name) throw new FormatError(`it was written as ${own}`);
    return value;
  }

  async close(): Promise<void> {
    await this.#sources.close();
    wipe(this.config.key);
  }
}
