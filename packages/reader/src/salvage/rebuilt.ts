import { TuckboxError } from "@tuckbox/format";
import { type EntryRecord, type Key, numberToKey, type Root, type TableName, toHex } from "@tuckbox/format/internal";
import { type Block, type BlockPlace, ContentStream, placeAt } from "../blocks.js";
import type { Commit } from "../commit.js";
import type { Log } from "../log.js";
import { Snapshot } from "../snapshot.js";
import { type Link, Tree, type TreeNode } from "../tree.js";
import type { Volumes } from "../volumes.js";
import { isDamage } from "./damage.js";

/** Neighbouring records of one leaf. They stay in the file, and are loaded when they are needed. */
export interface Piece {
  first: Key;
  count: number;
  load(): TreeNode | Promise<TreeNode>;
}

/** The records of a piece from `start` up to `end`. `node` is what the piece loads. */
export function slice<P extends Piece>(piece: P, node: TreeNode, start: number, end: number): P {
  if (start === 0 && end === piece.count) return { ...piece, first: copyOf(node.keys[0]) };
  const { load } = piece;
  return { ...piece, first: copyOf(node.keys[start]), count: end - start, load: slicing(load, start, end) };
}

function slicing(load: Piece["load"], start: number, end: number): Piece["load"] {
  return async () => {
    const node = await load();
    const values = node.values.subarray(2 * start, 2 * end);
    return { ...node, keys: node.keys.slice(start, end), values, total: end - start };
  };
}

/** A key is a view of all the keys of its page, and would keep them in memory. */
export function copyOf(key: Key): Key {
  return Array.from(key).join("");
}

function rootOf(count: number, offset: number): Root {
  return count > 0 ? { count, page: { offset, length: 0, hash: new Uint8Array(32) } } : { count };
}

/** A table of pieces, which are in key order, under one branch that exists only in memory. */
class RebuiltTree extends Tree {
  readonly #pieces: readonly Piece[];
  readonly #branch: TreeNode;

  constructor(log: Log, table: TableName, pieces: readonly Piece[]) {
    const starts: number[] = [];
    let total = 0;
    for (const { count } of pieces) {
      starts.push(total);
      total += count;
    }
    super(log, table, rootOf(total, 0), 0);
    this.#pieces = pieces;
    this.#branch = {
      ...{ table, level: 1, starts, total, end: undefined, weight: 0 },
      keys: pieces.map(({ first }) => first),
      children: pieces.map(({ count }, index) => rootOf(count, index)),
      data: new Uint8Array(0),
      values: new Uint32Array(0),
    };
  }

  override node(link: Link): TreeNode | Promise<TreeNode> {
    return link.level === undefined ? this.#branch : this.#pieces[link.page.offset].load();
  }
}

/** A content stream with stretches missing. */
class RebuiltContent extends ContentStream {
  override readonly table: Tree;
  /** Why blocks have failed, by position, so that each of the many files in one does not read it again. */
  readonly #failures = new Map<number, unknown>();

  constructor(log: Log, commit: Commit, table: Tree) {
    super(log, { ...commit, frame: { ...commit.frame, offset: log.length } });
    this.table = table;
  }

  override checkRange(offset: number, length: number): void {
    if (offset + length > this.length) throw gone();
  }

  override async locate(offset: number): Promise<BlockPlace> {
    const spot = await this.table.floor(numberToKey(offset));
    const place = spot && placeAt(spot);
    if (!place || offset >= place.position + place.length) throw gone();
    if (this.#failures.has(place.position)) throw this.#failures.get(place.position);
    return place;
  }

  override async blockAt(offset: number, wantedEnd: number): Promise<Block> {
    if (this.#failures.size > 0) await this.locate(offset);
    try {
      return await super.blockAt(offset, wantedEnd);
    } catch (error) {
      if (isDamage(error)) this.#failures.set((await this.locate(offset)).position, error);
      throw error;
    }
  }
}

function gone(): TuckboxError {
  return new TuckboxError("ERR_CHECKSUM", "a data block is damaged or missing");
}

export interface Tables extends Record<"entries" | "blocks" | "chunks" | "volumes", readonly Piece[]> {
  /** Extent tables that stand in for damaged ones, by {@link extentTableId}. */
  extents: Map<string, readonly Piece[]>;
}

export function extentTableId({ extentTable, size }: EntryRecord): string {
  return extentTable?.page ? `${size} ${toHex(extentTable.page.hash)}` : "";
}

/** A commit's worth of rebuilt tables. */
export class RebuiltSnapshot extends Snapshot {
  override readonly entries: Tree;
  override readonly chunks: Tree;
  override readonly volumeTable: Tree;
  override readonly own: ContentStream;
  override readonly isRebuilt = true;
  readonly #extents: Tables["extents"];

  constructor(log: Log, commit: Commit, volumes: Volumes, tables: Tables) {
    const count = (pieces: readonly Piece[]): Root => ({ count: pieces.reduce((sum, piece) => sum + piece.count, 0) });
    super(log, { ...commit, entries: count(tables.entries), volumes: count(tables.volumes) }, volumes);
    this.entries = new RebuiltTree(log, "entries", tables.entries);
    this.chunks = new RebuiltTree(log, "chunks", tables.chunks);
    this.volumeTable = new RebuiltTree(log, "volumes", tables.volumes);
    this.own = new RebuiltContent(log, commit, new RebuiltTree(log, "blocks", tables.blocks));
    this.#extents = tables.extents;
  }

  override extentTable(record: EntryRecord): Tree | undefined {
    if (!record.extentTable) return undefined;
    const pieces = this.#extents.get(extentTableId(record));
    return pieces
      ? new RebuiltTree(this.log, "extents", pieces)
      : new Tree(this.log, "extents", record.extentTable, this.log.length, record.size);
  }
}
