import { checkHash } from "@tuckbox/block/internal";
import { FormatError } from "@tuckbox/format";
import {
  type Decoder,
  decodeBlockLength,
  decodePage,
  type Key,
  keyToNumber,
  type Page,
  type Reference,
  type Root,
  readExtent,
  readRoot,
  type TableName,
  valueAt,
} from "@tuckbox/format/internal";
import type { Log } from "./log.js";
import { breatheIfDue } from "./workload.js";

/** A page, with what its parent will want checked against it. */
export interface TreeNode extends Page {
  table: TableName;
  /** Empty in a leaf. */
  children: Root[];
  /** How many leaf records come before each child. */
  starts: number[];
  /** Leaf records in and below it. */
  total: number;
  /** In a leaf of a table that tiles: where its last record ends. */
  end: number | undefined;
}

/** The way to a page, and what its parent says about it. A top page has no `firstKey` or `level`. */
export interface Link {
  page: Reference;
  count: number;
  /** The position in the table of its first leaf record. */
  firstId: number;
  firstKey?: Key;
  bound?: Key;
  level?: number;
}

/** A leaf record. */
export interface Spot {
  node: TreeNode;
  link: Link;
  index: number;
}

/** How many pages are asked for at a time. */
const mostAhead = 128;

function malformed(reason: string): FormatError {
  return new FormatError(`malformed tree: ${reason}`);
}

/** The index of the last item that is not above `value`, or -1. */
export function floorIndex<T extends Key | number>(sorted: ArrayLike<T>, value: T): number {
  let low = 0;
  for (let high = sorted.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

const spanLengths: Partial<Record<TableName, (value: Decoder) => number>> = {
  blocks: decodeBlockLength,
  extents: (value) => {
    const { length } = readExtent(value);
    value.finish();
    return length;
  },
};

export function buildNode(page: Page, table: TableName): TreeNode {
  const node: TreeNode = { ...page, table, children: [], starts: [], total: page.keys.length, end: undefined };
  const spanLength = spanLengths[table];
  if (page.level > 0) {
    node.total = 0;
    node.weight += 250 * page.keys.length;
    for (let i = 0; i < page.keys.length; i++) {
      const value = valueAt(page, i, "branch record");
      const child = readRoot(value);
      value.finish();
      if (child.count === 0) throw malformed("a branch has an empty child");
      node.children.push(child);
      node.starts.push(node.total);
      node.total += child.count;
    }
  } else if (spanLength) {
    for (let i = 0; i < page.keys.length; i++) {
      const start = keyToNumber(page.keys[i]);
      const length = spanLength(valueAt(page, i, `record of the ${table} table`));
      if (length === 0 || (i > 0 && start !== node.end)) throw malformed(`the ${table} table has a gap or an overlap`);
      node.end = start + length;
    }
  }
  return node;
}

/** One table of one commit (FORMAT.md §8). Pages are loaded as they are needed. */
export class Tree {
  readonly log: Log;
  readonly table: TableName;
  readonly count: number;
  readonly top: Link | undefined;
  readonly #before: number;
  readonly #end: number | undefined;
  /** The leaf that the last lookup ended in, as the next is likely to. */
  #recent: Spot | undefined;

  /** `before` is where the commit starts. `end` is what a block or extent table must tile up to. */
  constructor(log: Log, table: TableName, root: Root, before: number, end?: number) {
    this.log = log;
    this.table = table;
    this.count = root.count;
    this.top = root.page && { page: root.page, count: root.count, firstId: 0 };
    this.#before = before;
    this.#end = end;
  }

  /** Loads a page and checks it against its link. That is done on a cache hit too, as another link may lead there. */
  node(link: Link): TreeNode | Promise<TreeNode> {
    const { log } = this;
    log.checkReference(link.page, "page", this.#before);
    const node = log.shared.pages.get(log, link.page, () => this.#load(link.page));
    return node instanceof Promise ? node.then((loaded) => this.#check(loaded, link)) : this.#check(node, link);
  }

  async #load({ offset, length, hash }: Reference): Promise<TreeNode> {
    const { limits } = this.log.shared;
    const frame = await this.log.read(offset, length);
    await checkHash(frame, hash, "page");
    const { content } = await this.log.coder.open(frame, "page", limits);
    return buildNode(decodePage(new Uint8Array(content), this.table, limits), this.table);
  }

  #check(node: TreeNode, { count, firstKey, bound, level }: Link): TreeNode {
    const { keys } = node;
    if (node.table !== this.table) throw malformed("a page belongs to another table");
    if (level !== undefined && node.level !== level) throw malformed("a page is not one level below its parent");
    if (firstKey !== undefined && keys[0] !== firstKey) throw malformed("a page does not start at its key");
    if (bound !== undefined && keys[keys.length - 1] >= bound) throw malformed("a page runs into the next");
    if (node.total !== count) throw malformed("a page has the wrong count");
    if (this.#end !== undefined) {
      const startsLate = firstKey === undefined && keyToNumber(keys[0]) !== 0;
      if (startsLate || (node.level === 0 && node.end !== (bound === undefined ? this.#end : keyToNumber(bound)))) {
        throw malformed(`the ${this.table} table has a gap or an overlap`);
      }
    }
    return node;
  }

  child(link: Link, node: TreeNode, index: number): Link {
    const { page, count } = node.children[index];
    return {
      page: page as Reference,
      count,
      firstId: link.firstId + node.starts[index],
      firstKey: node.keys[index],
      bound: index + 1 < node.keys.length ? node.keys[index + 1] : link.bound,
      level: node.level - 1,
    };
  }

  /** Goes down to a leaf record, by `choose` in each page; -1 gives up. */
  async #descend(choose: (node: TreeNode, link: Link) => number): Promise<Spot | undefined> {
    for (let link = this.top; link; ) {
      const pending = this.node(link);
      const node = pending instanceof Promise ? await pending : pending;
      const index = choose(node, link);
      if (index < 0) break;
      if (node.level === 0) {
        this.#recent = { node, link, index };
        return { node, link, index };
      }
      link = this.child(link, node, index);
    }
    return undefined;
  }

  /** The last record whose key is not above `key`. */
  floor(key: Key): Spot | undefined | Promise<Spot | undefined> {
    const { node, link } = this.#recent ?? {};
    if (node && link && key >= node.keys[0] && (link.bound === undefined || key < link.bound)) {
      return { node, link, index: floorIndex(node.keys, key) };
    }
    return this.#descend(({ keys }) => floorIndex(keys, key));
  }

  async find(key: Key): Promise<Spot | undefined> {
    const pending = this.floor(key);
    const spot = pending instanceof Promise ? await pending : pending;
    return spot?.node.keys[spot.index] === key ? spot : undefined;
  }

  /** The record at a position in the table. */
  async at(id: number): Promise<Spot | undefined> {
    if (!Number.isInteger(id) || id < 0 || id >= this.count) return undefined;
    return this.#descend((node, { firstId }) =>
      node.level === 0 ? id - firstId : floorIndex(node.starts, id - firstId),
    );
  }

  /**
   * The leaves that may hold keys from `from` up to but not including `to`, each with the index of its first
   * record that is not below `from`.
   */
  async *leaves(from: Key = "", to?: Key, link: Link | undefined = this.top): AsyncGenerator<Spot> {
    if (!link) return;
    const node = await this.node(link);
    // Blocks are read ahead through this, and a pause would let the reader overtake them.
    if (this.table !== "blocks") await breatheIfDue();
    const floor = floorIndex(node.keys, from);
    if (node.level === 0) {
      const index = node.keys[floor] === from ? floor : floor + 1;
      if (index < node.keys.length) yield { node, link, index };
      return;
    }
    const first = Math.max(0, floor);
    const wanted = (i: number): boolean => i < node.keys.length && (to === undefined || node.keys[i] < to);
    for (let i = first, ahead = first; wanted(i); i++) {
      // A scan that keeps going on a slow source asks for ever more pages at a time.
      if (this.log.source.remote && i > first && i >= ahead) {
        const stop = i + Math.min(mostAhead, 16 * (i - first));
        for (ahead = i; ahead < stop && wanted(ahead); ahead++) this.#prefetch(this.child(link, node, ahead));
      }
      yield* this.leaves(from, to, this.child(link, node, i));
    }
  }

  /** For a caller that will go through the whole table: on a slow source, asks for its first pages all at once. */
  async expectScan(): Promise<void> {
    if (!this.top || !this.log.source.remote) return;
    const node = await this.node(this.top);
    for (let i = 0; i < Math.min(mostAhead, node.children.length); i++) this.#prefetch(this.child(this.top, node, i));
  }

  /** A failure here comes up again when the page is really needed. */
  #prefetch(link: Link): void {
    (async () => this.node(link))().catch(() => undefined);
  }

  /** The records with keys from `from` up to but not including `to`. */
  async *records(from: Key = "", to?: Key): AsyncGenerator<{ key: Key; value: Decoder }> {
    for await (const { node, index } of this.leaves(from, to)) {
      for (let i = index; i < node.keys.length; i++) {
        if (to !== undefined && node.keys[i] >= to) return;
        yield { key: node.keys[i], value: valueAt(node, i, `record of the ${this.table} table`) };
      }
    }
  }
}
