import type { Packing } from "@tuckbox/block/internal";
import { looksCompressed } from "@tuckbox/compression/internal";
import { type TaskOptions, UsageError } from "@tuckbox/format";
import type { CommitInfo } from "@tuckbox/reader";
import { describeCommit } from "@tuckbox/reader/internal";
import type { Sink } from "@tuckbox/storage";
import { type Chunker, contentDefinedChunks } from "./chunker.js";
import { Deduplicator } from "./dedup.js";
import type { CommitNote, Draft } from "./draft.js";
import { type ChunkStore, type Content, type ContentReader, Ingester, type NewChunk } from "./ingest.js";
import { type CompressionOptions, packingOf, resolveCompression } from "./settings.js";

/** How files become chunks. */
export interface ContentOptions {
  /** Store each chunk once. On by default. */
  dedup?: boolean;
  /** Store each file's SHA-256. On by default; blocks are authenticated either way. */
  hash?: boolean;
}

export interface WriteResult {
  /** False if there was nothing to change, in which case nothing was written and `commit` is the last one. */
  changed: boolean;
  commit: CommitInfo;
  /** The size of the whole archive. */
  size: number;
  /** How many threads did the work, the caller's included. */
  threads: number;
  /** Keys, in hexadecimal, that signed the commit before and did not sign this one. */
  droppedSigners: string[];
  /** Keys that signed this commit and not the one before, and so now vouch for what others may have written. */
  addedSigners: string[];
}

export interface SessionParts extends ContentOptions, TaskOptions {
  draft: Draft;
  sink: Sink;
  headerLength: number;
  /** Local files that belong to this writer, which a packer must leave out. */
  ownPaths: string[];
  /** Leave out what differs between two copies of one tree. */
  reproducible: boolean;
  chunker?: Chunker;
  /** The note for the commit, or none if nothing is to be written. */
  note(isChanged: boolean): Promise<CommitNote | undefined>;
  signers: { dropped: string[]; added: string[] };
  /** Lets go of the lock, the parents and the keys. */
  release(): Promise<void>;
}

/** A file that is already compressed gets stored blocks of its own from this size on. A smaller one is not worth ending a block for. */
const worthOwnBlock = 32 * 1024;

/** The life of one writer: its calls take turns, and it ends in a commit or is discarded. */
export class Session {
  readonly parts: SessionParts;
  readonly draft: Draft;
  readonly dedup: Deduplicator;
  /** Where chunks go. A backup puts its own store here. */
  store: (chunk: NewChunk, packing: Packing) => ReturnType<ChunkStore>;
  readonly #ingester: Ingester;
  readonly #stored: Packing;
  readonly #progress = { bytes: 0, entries: 0 };
  readonly #onAbort = (): void => void this.discard(this.parts.signal?.reason);
  /** Rejects the calls that are under way, which may be waiting for a stream or a sink that never answers. */
  readonly #interrupts = new Set<(reason: unknown) => void>();
  #queue: Promise<unknown> = Promise.resolve();
  #finishing: Promise<WriteResult> | undefined;
  #ending: Promise<void> | undefined;

  constructor(parts: SessionParts) {
    const { draft, dedup = true, hash = true, chunker = contentDefinedChunks } = parts;
    this.parts = parts;
    this.draft = draft;
    this.dedup = new Deduplicator(draft);
    this.store = (chunk, packing) => this.dedup.store(chunk, packing);
    this.#ingester = new Ingester({ chunker, hashChunks: dedup, hashFiles: hash, pool: draft.log.pool });
    this.#stored = packingOf({ codec: "none", level: 0, compress: "never" }, draft.settings.packing.pad);
    parts.signal?.addEventListener("abort", this.#onAbort);
    if (parts.signal?.aborted) this.#onAbort();
  }

  /** Runs `work` when the calls before it are done. One that fails by itself leaves the writer usable. */
  inTurn<T>(work: () => Promise<T>): Promise<T> {
    if (this.#finishing) return Promise.reject(new UsageError("the writer is finished"));
    const turn = this.#queue.then(() => {
      this.draft.log.check();
      return work();
    });
    this.#queue = turn.catch(() => undefined);
    return new Promise((resolve, reject) => {
      if (this.#ending) this.draft.log.check();
      this.#interrupts.add(reject);
      turn.then(resolve, reject).finally(() => this.#interrupts.delete(reject));
    });
  }

  /** Tells the caller how far things are, and stops the work if the writer has failed or been discarded. */
  advance(bytes: number, entries: number): void {
    this.draft.log.check();
    this.#progress.bytes += bytes;
    this.#progress.entries += entries;
    this.parts.onProgress?.({ ...this.#progress });
  }

  packingFor(options: CompressionOptions): Packing {
    const { compression, packing } = this.draft.settings;
    if (options.codec === undefined && options.level === undefined && options.compress === undefined) return packing;
    return packingOf(resolveCompression(options, compression), packing.pad);
  }

  /** Stores a file's content. Call it in turn. `path` and `mimeType` help to tell what is compressed already. */
  ingest(read: ContentReader, wanted: Packing, path: string, mimeType?: string): Promise<Content> {
    let packing: Packing | undefined;
    return this.#ingester.ingest(
      read,
      (chunk) => this.store(chunk, packing as Packing),
      (bytes) => {
        this.advance(bytes.length, 0);
        packing ??= this.#suit(wanted, bytes, path, mimeType);
      },
    );
  }

  /**
   * The same at less cost, for a file that has been read and hashed, and lies aligned to four bytes. It gives the place
   * of the file's one chunk, or stores nothing if the file does not make just one.
   */
  ingestWhole(
    bytes: Uint8Array,
    hash: Uint8Array,
    wanted: Packing,
    path: string,
    mimeType?: string,
  ): ReturnType<ChunkStore> | undefined {
    const chunk = this.#ingester.wholeChunk(bytes, hash);
    if (!chunk) return undefined;
    this.advance(bytes.length, 0);
    return this.store(chunk, this.#suit(wanted, bytes, path, mimeType));
  }

  #suit(wanted: Packing, start: Uint8Array, path: string, mimeType: string | undefined): Packing {
    const cheap = start.length >= worthOwnBlock || (this.draft.content.packing?.codec ?? "none") === "none";
    return wanted.detect && cheap && looksCompressed(start, path, mimeType) ? this.#stored : wanted;
  }

  finish(): Promise<WriteResult> {
    this.#finishing ??= this.inTurn(() => this.#commit()).catch(async (error) => {
      await this.discard(error);
      throw error;
    });
    return this.#finishing;
  }

  async #commit(): Promise<WriteResult> {
    const { draft, sink, headerLength, signers } = this.parts;
    const note = await this.parts.note(draft.isChanged);
    const commit = note ? await draft.commit(note) : (draft.base as NonNullable<Draft["base"]>).commit;
    // The commit is written: from here on an abort would only hide how it went.
    this.#interrupts.clear();
    draft.log.check();
    await this.#end(note ? sink.close() : sink.abort());
    return {
      changed: note !== undefined,
      commit: describeCommit(commit),
      size: headerLength + draft.log.offset,
      threads: 1 + draft.log.pool.threadsUsed,
      droppedSigners: note ? signers.dropped : [],
      addedSigners: signers.added,
    };
  }

  #end(sinkDone: Promise<void>): Promise<void> {
    this.parts.signal?.removeEventListener("abort", this.#onAbort);
    const ending = sinkDone
      .catch(async (error) => {
        await this.parts.sink.abort();
        throw error;
      })
      .finally(() => this.draft.log.close())
      .finally(() => this.parts.release());
    this.#ending = ending.catch(() => undefined);
    return ending;
  }

  /** Gives up whatever is not committed. It never rejects. */
  discard(reason: unknown = new UsageError("the writer is closed")): Promise<void> {
    if (!this.#ending) {
      this.draft.log.fail(reason);
      const interrupts = [...this.#interrupts];
      const interrupt = (): void => {
        for (const reject of interrupts) reject(reason);
      };
      this.#end(this.parts.sink.abort()).then(interrupt, interrupt);
    }
    return this.#ending as Promise<void>;
  }

  /** Waits for a `finish` that is under way, and otherwise discards. */
  async close(): Promise<void> {
    await this.#finishing?.catch(() => undefined);
    await this.discard();
  }
}
