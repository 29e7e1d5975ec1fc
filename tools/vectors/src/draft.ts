import { be64, EMPTY, encode, type Fields } from "./encoding.js";
import {
  attributeFields,
  type Extent,
  entryFields,
  extentRows,
  hole,
  listedEntry,
  mergeExtents,
  timeFields,
} from "./entry.js";
import { sha256 } from "./keys.js";
import { type Edit, type FrameChange, Log, type LogOptions, type Reference } from "./log.js";
import { type Attribute, hex, type InputEntry, type ListedEntry, unhex } from "./manifest.js";
import { enumValue } from "./spec.js";
import { type PageEdit, type Row, writeTree } from "./tree.js";

export interface DraftOptions extends LogOptions {
  blockSize: number;
  chunkSize: number;
  pageSize: number;
}

/** An entry and where its content lies. */
export interface Item {
  entry: ListedEntry;
  extents: Extent[];
  /** Replaces fields of its record. */
  fields: Fields;
  value?: Edit;
}

export interface CommitOptions {
  time?: string;
  message?: string;
  metadata?: Attribute[];
  /** Replaces fields of the `commit` record. */
  fields?: Fields;
  frame?: FrameChange;
  /** For the first data frame that this commit writes. */
  data?: FrameChange;
  /** Sees each page before it is written. */
  page?: PageEdit;
}

/** What a reader should find at a commit. */
export interface Version {
  number: number;
  reference: Reference;
  time: string;
  message: string;
  metadata: Attribute[];
  /** In path order. */
  items: Item[];
}

/** An archive being written. Left to `add` and `commit`, it follows CANONICAL.md. */
export class Draft {
  readonly log: Log;
  readonly versions: Version[] = [];
  /** By path, in hex. */
  readonly items = new Map<string, Item>();
  readonly blocks: Row[] = [];
  readonly chunks: Row[] = [];
  readonly volumes: Row[] = [];
  contentLength = 0;
  readonly #sources = new Map<number, Draft>([[1, this]]);
  readonly #stream: Buffer[] = [];
  #pending: Buffer[] = [];
  readonly #stored = new Map<string, Extent>();
  #skipped: Buffer = EMPTY;

  constructor(readonly options: DraftOptions) {
    this.log = new Log(options);
  }

  /** Adds an entry, cutting a file into chunks and holes. */
  add(input: InputEntry, fields: Fields = {}): Item {
    if (input.type !== "file") return this.place(input, [], fields);
    const content = unhex(input.content ?? "");
    const extents: Extent[] = [];
    for (let at = 0; at < content.length; at += this.options.chunkSize) {
      const chunk = content.subarray(at, at + this.options.chunkSize);
      extents.push(this.#chunk(chunk, chunk.length < content.length));
    }
    const item = this.place(input, mergeExtents(extents), fields);
    item.entry.sha256 = hex(sha256(content));
    return item;
  }

  /** Adds an entry with just these extents, and no `sha256`. */
  place(input: InputEntry, extents: Extent[], fields: Fields = {}): Item {
    const size = extents.reduce((sum, extent) => sum + extent.length, 0);
    const item = { entry: listedEntry(input, size), extents, fields };
    this.items.set(input.path, item);
    return item;
  }

  /** Appends to the content stream. */
  store(content: Buffer): Extent {
    const extent = { source: 1, offset: this.contentLength, length: content.length };
    this.#stream.push(content);
    this.#pending.push(content);
    this.contentLength += content.length;
    return extent;
  }

  /** Writes the data frames for what has been stored. `change` is for the first of them. */
  flush(change?: FrameChange): void {
    const content = Buffer.concat(this.#pending);
    const start = this.contentLength - content.length;
    this.#pending = [];
    for (let at = 0; at < content.length; at += this.options.blockSize) {
      const block = content.subarray(at, at + this.options.blockSize);
      const frame = this.log.write("data", block, start + at, at === 0 ? change : undefined);
      this.blocks.push({ key: be64(start + at), value: encode("block", { length: block.length, frame }) });
    }
  }

  listChunk(volume: number | bigint, offset: number, length: number, hash: Buffer): void {
    this.chunks.push({ key: Buffer.concat([be64(volume), be64(offset)]), value: encode("chunk", { length, hash }) });
  }

  /** Pins the newest commit of `parent` as a volume. */
  pin(number: number, parent: Draft, fields: Fields = {}): void {
    const volume = { archiveId: parent.log.archiveId, commit: parent.newest.reference, name: "", ...fields };
    this.volumes.push({ key: be64(number), value: encode("volume", volume) });
    if (number > 0) this.#sources.set(number + 1, parent);
  }

  /** Appends bytes as a crash leaves them. The next commit, if there is one, accounts for them. */
  tear(bytes: Buffer): void {
    this.log.append(bytes);
    this.#skipped = Buffer.concat([this.#skipped, bytes]);
  }

  commit(options: CommitOptions = {}): Version {
    const { log } = this;
    const { time = "1700000000:0", message = "", metadata = [] } = options;
    const tree = (table: string, rows: Row[]): ReturnType<typeof writeTree> =>
      writeTree(log, table, rows, this.options.pageSize, options.page);

    this.flush(options.data);
    const items = [...this.items.values()].sort((a, b) => (a.entry.path < b.entry.path ? -1 : 1));
    const entryRows = items.map((item) => {
      const fields = entryFields(item.entry, item.extents, item.fields);
      if (fields.extentCount === 0) fields.extentTable ??= tree("extents", extentRows(item.extents))();
      const value = encode("entry", fields);
      return { key: unhex(item.entry.path), value: item.value?.(value) ?? value };
    });
    const tables = { volumes: this.volumes, chunks: this.chunks, blocks: this.blocks, entries: entryRows };
    const tops = Object.entries(tables).map(([table, rows]) => ({ table, write: tree(table, rows) }));
    const roots = Object.fromEntries(tops.map(({ table, write }) => [table, write()]));

    const previous = this.versions.at(-1);
    const before = new Set(previous?.items);
    const number = this.versions.length + 1;
    const { blockSize, codec, pad } = this.options;
    const record = encode("commit", {
      number,
      time: timeFields(time),
      previous: previous?.reference,
      skippedLength: this.#skipped.length,
      skippedHash: sha256(this.#skipped),
      contentLength: this.contentLength,
      ...roots,
      blockCount: log.frames.length + 1,
      entriesWritten: items.filter((item) => !before.has(item)).length,
      entriesRemoved: [...before].filter((item) => !this.items.has(item.entry.path)).length,
      settings: { blockSize, codec: enumValue("codec", codec), level: 0, padding: Number(pad), parity: 0 },
      message: unhex(message),
      metadata: attributeFields(metadata),
      extensions: [],
      ...options.fields,
    });
    this.#skipped = EMPTY;
    const reference = log.write("commit", record, 0, options.frame);
    this.versions.push({ number, reference, time, message, metadata, items });
    return this.newest;
  }

  get newest(): Version {
    return this.versions[this.versions.length - 1];
  }

  /** The bytes that a reader should get from a file. */
  read(item: Item, offset = 0, length = item.entry.size): Buffer {
    const pieces: Buffer[] = [];
    let at = 0;
    for (const extent of item.extents) {
      const from = Math.max(offset - at, 0);
      const to = Math.min(offset + length - at, extent.length);
      at += extent.length;
      if (from >= to) continue;
      const volume = this.#sources.get(extent.source);
      if (!volume) pieces.push(Buffer.alloc(to - from));
      else pieces.push(volume.#content().subarray(extent.offset + from, extent.offset + to));
    }
    return Buffer.concat(pieces);
  }

  #content(): Buffer {
    if (this.#stream.length > 1) this.#stream.push(Buffer.concat(this.#stream.splice(0)));
    return this.#stream[0];
  }

  #chunk(chunk: Buffer, listed: boolean): Extent {
    if (chunk.every((byte) => byte === 0)) return hole(chunk.length);
    const hash = sha256(chunk);
    let extent = this.#stored.get(hex(hash));
    if (!extent) {
      extent = this.store(chunk);
      this.#stored.set(hex(hash), extent);
      if (listed) this.listChunk(0, extent.offset, extent.length, hash);
    }
    return extent;
  }
}
