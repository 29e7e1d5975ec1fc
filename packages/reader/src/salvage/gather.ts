import {
  decodeBlockRecord,
  decodePage,
  Encoder,
  type Key,
  keyToNumber,
  numberToKey,
  PageEncoder,
  valueAt,
  writeBlockRecord,
} from "@tuckbox/format/internal";
import { endOf } from "../commit.js";
import type { Log } from "../log.js";
import { buildNode, floorIndex, type Link, Tree, type TreeNode } from "../tree.js";
import { breatheIfDue } from "../workload.js";
import { unlessDamaged } from "./damage.js";
import { copyOf, type Piece, slice } from "./rebuilt.js";
import type { Found } from "./scan.js";
import type { Remains, Version } from "./versions.js";

type Table = "entries" | "blocks" | "chunks" | "volumes";

/** The keys from `from` up to but not including `to`. */
export interface Range {
  from: Key;
  to: Key;
}

/** Above every key, since a key has a byte for each character. */
export const beyond: Key = "\u0100";

/** Where a piece comes from. */
interface Origin {
  /** How many versions are newer. */
  age: number;
  /** The number of the commit that leads to it by hashes, if one does. */
  commit: number | undefined;
  /** That commit is the one that is salvaged, or is reached from it by hashes. */
  chained: boolean;
  /** Set where it is unknown whether the write that it is part of was ever committed. */
  attempt: number | undefined;
}

export interface Gathered extends Piece {
  origin: Origin;
  /** Where its frame starts and ends in the log. */
  offset: number;
  frameEnd: number;
  /** Where its last record ends. */
  to: Key;
}

/** A page that did not open, and how many records its parent gives it. */
interface MissingPage extends Range {
  /** Unknown if a newer version speaks for a part of the page. */
  count: number | undefined;
}

export interface Gathering {
  pieces: Gathered[];
  /** Of the versions down to the first that has a commit. `count` is how many records of that version were not found. */
  missing: MissingPage[];
  /** What no version has anything to say about. */
  gaps: Range[];
}

const min = (a: Key, b: Key): Key => (a < b ? a : b);
const max = (a: Key, b: Key): Key => (a > b ? a : b);

/** The first key that a record of a leaf leaves free. */
function endKey(node: TreeNode, index: number): Key {
  if (node.table !== "blocks") return `${copyOf(node.keys[index])}\0`;
  return numberToKey(keyToNumber(node.keys[index]) + decodeBlockRecord(valueAt(node, index, "block record")).length);
}

/** The leaf that a block table would have for just this data frame. */
function leafFor(log: Log, frame: Found): TreeNode {
  const page = new PageEncoder();
  page.add(frame.first, writeBlockRecord(new Encoder(), { length: frame.count, frame }).view());
  return buildNode(decodePage(page.finish("blocks", 0), "blocks", log.shared.limits), "blocks");
}

function loader(tree: Tree, link: Link): Piece["load"] {
  return () => tree.node(link);
}

/** Puts one table together. Each version, newest first, fills in only the key ranges that the newer ones leave open. */
class Gatherer {
  readonly #remains: Remains;
  readonly #table: Table;
  readonly #pieces: Gathered[] = [];
  readonly #missing: MissingPage[] = [];
  /** In key order. */
  #gaps: Range[];
  /** Many commits that share many damaged pages would take their product in steps. */
  #patience: number;

  constructor(remains: Remains, table: Table, wanted: Range) {
    this.#remains = remains;
    this.#table = table;
    this.#gaps = wanted.from < wanted.to ? [wanted] : [];
    this.#patience = 4096 + remains.log.length / 16;
  }

  /** Takes the records of a leaf that lie within `range`. */
  #take(piece: Omit<Gathered, "to">, node: TreeNode, { from, to }: Range): void {
    const floor = floorIndex(node.keys, from);
    const start = node.keys[floor] === from ? floor : floor + 1;
    let end = floorIndex(node.keys, to) + 1;
    while (end > start && endKey(node, end - 1) > to) end--;
    if (start < end) this.#pieces.push(slice({ ...piece, to: endKey(node, end - 1) }, node, start, end));
  }

  /** Takes what a subtree has within `range`, and adds to `gaps` the parts of it that are under damaged pages. */
  async #walk(tree: Tree, link: Link, range: Range, origin: Origin, gaps: Range[]): Promise<void> {
    if (--this.#patience < 0 && origin.age > 0) return void gaps.push(range);
    await breatheIfDue();
    this.#remains.options.signal?.throwIfAborted();
    const node = await unlessDamaged(() => tree.node(link));
    if (!node) {
      gaps.push(range);
      const bound = link.bound ?? (origin.commit === undefined ? range.to : beyond);
      const isWhole = range.from <= (link.firstKey ?? "") && range.to >= bound;
      this.#missing.push({ ...range, count: isWhole ? link.count : undefined });
    } else if (node.level === 0) {
      const place = { offset: link.page.offset, frameEnd: endOf(link.page) };
      this.#take({ first: "", count: node.total, load: loader(tree, link), origin, ...place }, node, range);
    } else {
      const { keys } = node;
      for (let i = Math.max(0, floorIndex(keys, range.from)); i < keys.length && keys[i] < range.to; i++) {
        const part = { from: max(range.from, keys[i]), to: min(range.to, keys[i + 1] ?? beyond) };
        await this.#walk(tree, tree.child(link, node, i), part, origin, gaps);
      }
    }
  }

  /** Has `fill` deal with each stretch of `reach` that is still open. It adds what it leaves open to `gaps`. */
  async #fill(reach: Range, fill: (range: Range, gaps: Range[]) => unknown): Promise<void> {
    const all = this.#gaps;
    let start = 0;
    for (let high = all.length; start < high; ) {
      const middle = (start + high) >>> 1;
      if (all[middle].to <= reach.from) start = middle + 1;
      else high = middle;
    }
    const left: Range[] = [];
    let end = start;
    for (; end < all.length && all[end].from < reach.to; end++) {
      const { from, to } = all[end];
      if (from < reach.from) left.push({ from, to: reach.from });
      await fill({ from: max(from, reach.from), to: min(to, reach.to) }, left);
      if (reach.to < to) left.push({ from: reach.to, to });
    }
    if (left.length < 1024) all.splice(start, end - start, ...left);
    else this.#gaps = [...all.slice(0, start), ...left, ...all.slice(end)];
  }

  async #fromTree(tree: Tree, reach: Range, origin: Origin): Promise<void> {
    await this.#fill(reach, (range, gaps) => tree.top && this.#walk(tree, tree.top, range, origin, gaps));
  }

  /** The keys that a page speaks for, when no parent says. */
  async #reachOf(tree: Tree, { first, isTop }: Found): Promise<Range> {
    if (isTop) return { from: "", to: beyond };
    const last = await unlessDamaged(() => tree.at(tree.count - 1));
    return { from: first, to: last ? endKey(last.node, last.index) : beyond };
  }

  async #fromFrames({ start, end, commit }: Version, age: number): Promise<void> {
    const { log } = this.#remains;
    for (const found of await this.#remains.framesIn(start, end)) {
      if (this.#gaps.length === 0 || (this.#patience < 0 && age > 0)) return;
      const origin = { age, commit: undefined, chained: false, attempt: commit ? undefined : found.attempt };
      if (found.holds === this.#table) {
        const tree = new Tree(log, this.#table, { count: found.count, page: found }, log.length);
        await this.#fromTree(tree, await this.#reachOf(tree, commit ? { ...found, isTop: false } : found), origin);
      } else if (found.holds === "data" && this.#table === "blocks") {
        const { first, offset, count } = found;
        const to = numberToKey(keyToNumber(first) + count);
        await this.#fill({ from: first, to }, (range, gaps) => {
          if (range.from !== first || range.to !== to) gaps.push(range);
          else
            this.#pieces.push({
              first,
              to,
              count: 1,
              load: () => leafFor(log, found),
              origin,
              offset,
              frameEnd: endOf(found),
            });
        });
      }
    }
  }

  /** Takes off each missing page's count what its version's loose pages made up for, and closes those that are whole. */
  async #settle(age: number): Promise<MissingPage[]> {
    const pieces = this.#pieces.filter(({ origin }) => origin.age === age).sort(byFirstKey);
    const pages = this.#missing
      .splice(0)
      .sort((a, b) => (a.from === b.from ? (b.count ?? 0) - (a.count ?? 0) : a.from < b.from ? -1 : 1));
    const missing: MissingPage[] = [];
    let done = "";
    let next = 0;
    for (const page of pages) {
      if (page.from < done) continue;
      done = page.to;
      for (; next < pieces.length && pieces[next].first < page.to; next++) {
        if (page.count !== undefined && pieces[next].first >= page.from) page.count -= pieces[next].count;
      }
      if (page.count === undefined || page.count > 0) missing.push(page);
      else await this.#fill(page, () => undefined);
    }
    return missing;
  }

  async run(versions: AsyncIterable<Version>, onlyChained: boolean): Promise<Gathering> {
    const { log } = this.#remains;
    let missing: MissingPage[] = [];
    let age = 0;
    let isCurrent = true;
    for await (const version of this.#gaps.length > 0 ? versions : []) {
      const { commit, chained } = version;
      if (onlyChained && !chained) break;
      if (commit) {
        const tree = new Tree(log, this.#table, commit[this.#table], commit.frame.offset);
        const origin = { age, commit: commit.number, chained, attempt: undefined };
        const to = this.#table === "blocks" ? numberToKey(commit.contentLength) : beyond;
        await this.#fromTree(tree, { from: "", to }, origin);
      }
      if (this.#gaps.length > 0 && !onlyChained) await this.#fromFrames(version, age);
      if (isCurrent && this.#table === "entries") missing = missing.concat(await this.#settle(age));
      this.#missing.length = 0;
      isCurrent &&= !commit;
      age++;
      if (this.#gaps.length === 0 || this.#patience < 0) break;
    }
    return { pieces: this.#pieces.sort(byFirstKey), missing, gaps: this.#gaps };
  }
}

function byFirstKey(a: Piece, b: Piece): number {
  return a.first < b.first ? -1 : 1;
}

/** All that can be found of a table within `wanted`. With `onlyChained`, only what hashes lead to. */
export function gather(
  remains: Remains,
  table: Table,
  versions: AsyncIterable<Version>,
  onlyChained: boolean,
  wanted: Range = { from: "", to: beyond },
): Promise<Gathering> {
  return new Gatherer(remains, table, wanted).run(versions, onlyChained);
}
