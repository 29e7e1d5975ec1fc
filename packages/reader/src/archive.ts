import { copyOf } from "@tuckbox/block/internal";
import { EntryNotFoundError, type TaskOptions, TuckboxError, UsageError } from "@tuckbox/format";
import { checkLimit, type EntryRecord, hole, keyToPath, pathToKey } from "@tuckbox/format/internal";
import type { CacheStats } from "./cache.js";
import { type Commit, type CommitInfo, describeCommit, history, signersOf } from "./commit.js";
import {
  children,
  type DirectoryItem,
  describeEntry,
  directoryKey,
  type Entry,
  findIgnoringCase,
  keysBelow,
} from "./entries.js";
import { describeHeader, type HeaderInfo } from "./header.js";
import type { Snapshot } from "./snapshot.js";
import type { Spot } from "./tree.js";
import { describeVolume, type VolumeInfo, volumeRecord } from "./volumes.js";

/** An entry's path, its id, or the entry itself, which stands for its path. */
export type EntryRef = string | number | Pick<Entry, "path">;

export interface LookupOptions {
  /** If no path matches exactly, take the first that differs only in case or Unicode normalization. */
  ignoreCase?: boolean;
}

/** A range that reaches past the end of the file gives the bytes that there are. */
export interface ReadOptions extends TaskOptions, LookupOptions {
  offset?: number;
  length?: number;
}

/** Where a byte of a file is stored. */
export interface BlockInfo {
  /** The archive that holds the block, if not this one. */
  volume?: VolumeInfo;
  /** The block's position in the block table. */
  index: number;
  /** The stretch of the content stream that it holds. */
  contentOffset: number;
  contentLength: number;
  /** Where the byte is within that stretch. */
  offsetInBlock: number;
  /** Its frame, counted from the start of the archive file. */
  frameOffset: number;
  frameLength: number;
}

/** What an archive is made from. */
export interface ArchiveParts {
  snapshot: Snapshot;
  tailLength: number;
  ignoreCase: boolean;
  close(): Promise<void>;
}

// Runtimes that lack the symbol agree on this stand-in, and so do compilers that lower `await using`.
(Symbol as { asyncDispose: symbol }).asyncDispose ??= Symbol.for("Symbol.asyncDispose");

const parts = new WeakMap<Archive, ArchiveParts>();
let fileOf: (archive: Archive, entry: EntryRef) => Promise<EntryRecord>;

/** An open archive, at one commit. Any number of calls may overlap. Every byte is authenticated before it is handed out. */
export class Archive implements AsyncDisposable {
  readonly header: HeaderInfo;
  readonly commit: CommitInfo;
  /**
   * How many bytes follow the newest whole commit. Above 0, a write was broken off or is under way, or the
   * file was cut short and newer commits are missing.
   */
  readonly tailLength: number;
  readonly #parts: ArchiveParts;
  readonly #snapshot: Snapshot;
  /** Files that were read lately, since range reads tend to come back to them. */
  readonly #recent = new Map<string | number, EntryRecord>();
  #closing: Promise<void> | undefined;

  static {
    fileOf = (archive, entry) => archive.#file(entry, {});
  }

  /** @internal Use `openArchive`. */
  constructor(made: ArchiveParts) {
    this.#parts = made;
    this.#snapshot = made.snapshot;
    this.header = describeHeader(made.snapshot.log.header, made.snapshot.log.source.size);
    this.commit = describeCommit(made.snapshot.commit);
    this.tailLength = made.tailLength;
    parts.set(this, made);
  }

  get #open(): Snapshot {
    this.#snapshot.log.shared.closed.throwIfAborted();
    return this.#snapshot;
  }

  async #locate(
    name: string | number,
    { ignoreCase = this.#parts.ignoreCase }: LookupOptions,
  ): Promise<Spot | undefined> {
    const snapshot = this.#open;
    if (typeof name === "number") return snapshot.entries.at(name);
    if (typeof name !== "string") throw new UsageError("an entry is named by its path, its id or itself");
    return (
      (await snapshot.entries.find(pathToKey(name))) ?? (ignoreCase ? findIgnoringCase(snapshot, name) : undefined)
    );
  }

  /** Looks an entry up by path or id, and gives `undefined` if there is none. */
  async find(pathOrId: string | number, options: LookupOptions = {}): Promise<Entry | undefined> {
    const spot = await this.#locate(pathOrId, options);
    return spot && describeEntry(this.#snapshot.entryAt(spot));
  }

  /** Looks an entry up by path or id, and throws `EntryNotFoundError` if there is none. */
  async entry(pathOrId: string | number, options: LookupOptions = {}): Promise<Entry> {
    const entry = await this.find(pathOrId, options);
    if (!entry) throw new EntryNotFoundError(pathOrId);
    return entry;
  }

  /** All entries in path order, or those at any depth below the directory `under`. */
  async *entries(options: { under?: string; signal?: AbortSignal } = {}): AsyncGenerator<Entry> {
    for await (const page of this.#open.pages(...keysBelow(directoryKey(options.under ?? "")))) {
      options.signal?.throwIfAborted();
      for (const stored of page) yield describeEntry(stored);
    }
  }

  /** What is directly inside a directory (by default the top), without loading what is deeper or elsewhere. */
  async *list(directory = "", options: { signal?: AbortSignal } = {}): AsyncGenerator<DirectoryItem> {
    const key = directoryKey(directory);
    let empty = true;
    for await (const [childKey, spot] of children(this.#open, key)) {
      options.signal?.throwIfAborted();
      empty = false;
      const path = keyToPath(childKey);
      const name = path.slice(path.lastIndexOf("/") + 1);
      const entry = spot && describeEntry(this.#snapshot.entryAt(spot));
      yield entry ? { name, path, type: entry.type, entry } : { name, path, type: "directory" };
    }
    if (empty && key !== "") {
      const { type } = await this.entry(keyToPath(key), { ignoreCase: false });
      if (type !== "directory") throw new UsageError(`"${directory}" is a ${type}, not a directory`);
    }
  }

  async #file(entry: EntryRef, options: LookupOptions): Promise<EntryRecord> {
    const name = typeof entry === "object" ? entry?.path : entry;
    const recent = this.#recent.get(name);
    if (recent) return recent;
    const spot = await this.#locate(name, options);
    if (!spot) throw new EntryNotFoundError(name);
    const { key, record } = this.#snapshot.entryAt(spot);
    if (record.type !== "file") {
      throw new UsageError(
        `"${keyToPath(key)}" is a ${record.type}${record.target ? ` to "${record.target}"` : ""}, not a file`,
      );
    }
    if (typeof name === "number" || key === pathToKey(name)) {
      if (this.#recent.size >= 1024) this.#recent.clear();
      this.#recent.set(name, { ...record, attributes: undefined });
    }
    return record;
  }

  /** A file's bytes, or a range of them. A whole file is also checked against its SHA-256. */
  async read(entry: EntryRef, options: ReadOptions = {}): Promise<Uint8Array<ArrayBuffer>> {
    const record = await this.#file(entry, options);
    const [start, end] = rangeOf(record, options.offset, options.length);
    checkLimit(this.#snapshot.limits, "totalSize", end - start);
    const bytes = allocate(end - start);
    await this.#copy(record, start, bytes, options);
    return bytes;
  }

  /** Reads from `offset` until `buffer` is full or the file ends, and tells how many bytes that was. */
  async readInto(entry: EntryRef, buffer: Uint8Array, options: Omit<ReadOptions, "length"> = {}): Promise<number> {
    const record = await this.#file(entry, options);
    const [start, end] = rangeOf(record, options.offset, buffer.length);
    await this.#copy(record, start, buffer.subarray(0, end - start), options);
    return end - start;
  }

  #copy(record: EntryRecord, start: number, into: Uint8Array, { signal, onProgress }: TaskOptions): Promise<void> {
    signal?.throwIfAborted();
    const onBytes = onProgress && ((bytes: number): void => onProgress({ bytes, totalBytes: into.length, entries: 0 }));
    return this.#open.copy(record, start, into, signal, onBytes);
  }

  /** A file as UTF-8 text, less a byte-order mark. Bytes that are not UTF-8 are an error. */
  async text(entry: EntryRef, options: ReadOptions = {}): Promise<string> {
    const bytes = await this.read(entry, options);
    try {
      return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
    } catch (cause) {
      const name = typeof entry === "object" ? entry.path : entry;
      throw new UsageError(`"${name}" is not UTF-8 text, or is too long for a string; read it as bytes`, { cause });
    }
  }

  /** A file or a range of it, of any size. Errors, a missing entry too, come through the stream. */
  stream(entry: EntryRef, options: ReadOptions = {}): ReadableStream<Uint8Array<ArrayBuffer>> {
    const pieces = this.#pieces(entry, options);
    return new ReadableStream(
      {
        async pull(controller): Promise<void> {
          const { done, value } = await pieces.next();
          if (done) controller.close();
          else controller.enqueue(value);
        },
        async cancel(): Promise<void> {
          await pieces.return(undefined);
        },
      },
      { highWaterMark: 0 },
    );
  }

  async *#pieces(entry: EntryRef, options: ReadOptions): AsyncGenerator<Uint8Array<ArrayBuffer>> {
    const record = await this.#file(entry, options);
    const [start, end] = rangeOf(record, options.offset, options.length);
    let bytes = 0;
    const once = end - start > this.#open.log.shared.blocks.stats.capacity;
    for await (const [piece] of this.#open.pieces(record, start, end, options.signal, once)) {
      bytes += piece.length;
      options.onProgress?.({ bytes, totalBytes: end - start, entries: 0 });
      yield copyOf(piece);
    }
  }

  /** The block that holds a byte of a file, or `undefined` if the byte is in a hole or past the end. */
  async blockAt(entry: EntryRef, offset: number): Promise<BlockInfo | undefined> {
    const record = await this.#file(entry, {});
    for await (const { volume, offset: at } of this.#open.extents(record, ...rangeOf(record, offset, 1))) {
      if (volume === hole) break;
      const content = await this.#snapshot.content(volume);
      const { index, position, length, frame } = await content.locate(at);
      return {
        ...(volume > 0 && { volume: describeVolume(await volumeRecord(this.#snapshot.volumeTable, volume)) }),
        index,
        contentOffset: position,
        contentLength: length,
        offsetInBlock: at - position,
        frameOffset: content.log.header.bytes.length + frame.offset,
        frameLength: frame.length,
      };
    }
    return undefined;
  }

  /** This commit and the ones before it, newest first, each with the keys that have validly signed it. */
  async *history(options: { signal?: AbortSignal } = {}): AsyncGenerator<CommitInfo & { signers: string[] }> {
    for await (const commit of history(this.#open.log, this.#snapshot.commit, options.signal)) {
      yield { ...describeCommit(commit), signers: await signersOf(commit) };
    }
  }

  /** The Ed25519 keys, in hexadecimal, that have validly signed this commit. Whether to trust them is up to you. */
  async signers(): Promise<string[]> {
    return signersOf(this.#open.commit);
  }

  /** The archives that this one may take content from. None of them is opened. */
  async volumes(): Promise<VolumeInfo[]> {
    const volumes: VolumeInfo[] = [];
    for await (const [, record] of this.#open.volumeRecords()) volumes.push(describeVolume(record));
    return volumes;
  }

  cacheStats(): { blocks: CacheStats; pages: CacheStats } {
    const { blocks, pages } = this.#snapshot.log.shared;
    return { blocks: { ...blocks.stats }, pages: { ...pages.stats } };
  }

  /** Lets go of files, threads and keys. Reads that are under way fail. A `Source` that you passed in stays open. */
  close(): Promise<void> {
    this.#closing ??= this.#parts.close();
    return this.#closing;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

function rangeOf({ size }: EntryRecord, offset = 0, length: number = size): [start: number, end: number] {
  if (!Number.isInteger(offset) || offset < 0 || !Number.isInteger(length) || length < 0) {
    throw new UsageError("offset and length must be whole numbers from 0 up");
  }
  return [Math.min(offset, size), Math.min(offset + length, size)];
}

function allocate(length: number): Uint8Array<ArrayBuffer> {
  try {
    return new Uint8Array(length);
  } catch (cause) {
    throw new TuckboxError("ERR_LIMIT", `${length} bytes do not fit in one array; read a range, or a stream`, {
      cause,
    });
  }
}

export function snapshotOf(archive: Archive): Snapshot {
  const made = parts.get(archive);
  if (!made) throw new UsageError("expected an archive from openArchive");
  made.snapshot.log.shared.closed.throwIfAborted();
  return made.snapshot;
}

/** The same archive at another commit. It shares the keys and caches of `archive`, and is closed with it. */
export function archiveAt(archive: Archive, commit: Commit): Archive {
  const snapshot = snapshotOf(archive).at(commit);
  return new Archive({ snapshot, tailLength: archive.tailLength, ignoreCase: false, close: async () => undefined });
}

export function storedFile(archive: Archive, entry: EntryRef): Promise<EntryRecord> {
  return fileOf(archive, entry);
}
