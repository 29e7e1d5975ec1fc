import type { Signer } from "@tuckbox/crypto/internal";
import { type Attributes, defaultLimits, UsageError } from "@tuckbox/format";
import {
  type CommitRecord,
  Encoder,
  type EntryRecord,
  encodeCommit,
  type Key,
  numberToKey,
  type Reference,
  type Root,
  type TableName,
  writeChunkRecord,
  writeExtent,
} from "@tuckbox/format/internal";
import { chunkKey, type Snapshot, type Tree, wholeFileChunk } from "@tuckbox/reader/internal";
import { ChunkIndex } from "./chunk-index.js";
import { longestChunk } from "./chunker.js";
import { ContentWriter } from "./content.js";
import { EntryTable } from "./entries.js";
import { type LogStart, LogWriter } from "./log.js";
import { adviceOf, type WriteSettings } from "./settings.js";
import { type Change, type UnfinishedTree, writeTree } from "./tree.js";
import { VolumeTable } from "./volumes.js";

export interface DraftStart extends Omit<LogStart, "offset" | "blockCount"> {
  /** The commit to build on, and the length of the log that it is in. */
  base?: { snapshot: Snapshot; logLength: number };
  pageSize?: number;
  /** List only the chunks that the caller adds, and none for the entries that drop out. */
  givenChunksOnly?: boolean;
}

/** What a commit says of itself. */
export interface CommitNote {
  timeNs: bigint;
  message: string;
  metadata: Attributes;
  signers: Signer[];
  skipped?: CommitRecord["skipped"];
  extensions?: Attributes;
}

export type WrittenCommit = CommitRecord & { frame: Reference };

const defaultPageSize = 32 * 1024;

/** One commit in the making: its content and its four tables. */
export class Draft {
  readonly base: Snapshot | undefined;
  readonly settings: WriteSettings;
  readonly log: LogWriter;
  readonly content: ContentWriter;
  readonly entries: EntryTable;
  readonly chunks: ChunkIndex = new ChunkIndex();
  readonly volumes: VolumeTable;
  readonly #pageSize: number;

  private constructor(start: DraftStart, log: LogWriter) {
    this.base = start.base?.snapshot;
    this.settings = start.settings;
    this.log = log;
    this.content = new ContentWriter(log, start.settings, this.base?.commit.contentLength ?? 0);
    this.entries = new EntryTable(this.base, start.givenChunksOnly ? undefined : (record) => this.#keepChunk(record));
    this.volumes = new VolumeTable(start.keyed.header.cipher !== "none");
    this.#pageSize = start.pageSize ?? defaultPageSize;
  }

  /** The sink must have the header, and the log so far, already. */
  static async open(start: DraftStart): Promise<Draft> {
    const { base } = start;
    const blockCount = base?.snapshot.commit.blockCount ?? 0;
    const draft = new Draft(start, await LogWriter.open({ ...start, offset: base?.logLength ?? 0, blockCount }));
    for await (const [number, record] of base?.snapshot.volumeRecords() ?? []) draft.volumes.know(number, record);
    return draft;
  }

  /** A small file is a chunk only by way of its entry. When that goes, the chunk is listed so that it can still be found. */
  async #keepChunk(record: EntryRecord): Promise<void> {
    const chunk = wholeFileChunk(record);
    if (chunk?.volume !== 0 || chunk.length > longestChunk) return;
    if (!(await this.base?.chunks.find(chunkKey(0, chunk.offset)))) this.chunks.add(chunk, true);
  }

  /** Whether a commit would differ from the last in its entries or volumes, or is owed to frames already written. */
  get isChanged(): boolean {
    const { entriesWritten, entriesRemoved } = this.entries.counts();
    return entriesWritten + entriesRemoved > 0 || this.volumes.isChanged || this.log.touched;
  }

  #tree(table: TableName, changes: Iterable<Change>, old?: Tree): Promise<UnfinishedTree> {
    return writeTree(this.log, table, this.#pageSize, changes, old);
  }

  async #writeExtents({ extents }: EntryRecord): Promise<Root> {
    let position = 0;
    const changes = extents.map((extent): Change => {
      const key: Key = numberToKey(position);
      position += extent.length;
      return [key, writeExtent(new Encoder(), extent).view()];
    });
    const tree = await this.#tree("extents", changes);
    await tree.finish();
    return tree.root;
  }

  *#chunkChanges(): Generator<Change> {
    for (const chunk of this.chunks.listed())
      yield [chunkKey(chunk.volume, chunk.offset), writeChunkRecord(new Encoder(), chunk).view()];
  }

  /** Writes the tables and the commit, in the order of CANONICAL.md. The caller syncs or closes the sink. */
  async commit({ signers, extensions = {}, ...note }: CommitNote): Promise<WrittenCommit> {
    const { base, log } = this;
    this.content.flush();
    const entryChanges = await this.entries.changes((record) => this.#writeExtents(record));
    await log.drain();
    const chunks = await this.#tree("chunks", this.#chunkChanges(), base?.chunks);
    const volumes = await this.#tree("volumes", this.volumes.changes(), base?.volumeTable);
    const blocks = await this.#tree("blocks", this.content.blocks, base?.own.table);
    const entries = await this.#tree("entries", entryChanges, base?.entries);
    for (const tree of [chunks, volumes, blocks, entries]) await tree.finish();
    await log.drain();
    const record: CommitRecord = {
      ...note,
      ...this.entries.counts(),
      number: (base?.commit.number ?? 0) + 1,
      previous: base?.commit.frame,
      contentLength: this.content.length,
      entries: entries.root,
      blocks: blocks.root,
      chunks: chunks.root,
      volumes: volumes.root,
      blockCount: log.blockCount + 1,
      settings: adviceOf(this.settings),
      extensions,
    };
    const body = encodeCommit(record);
    if (body.length > defaultLimits.pageSize) throw new UsageError("the commit's message and metadata are too long");
    return { ...record, frame: await log.commit(body, signers) };
  }
}
