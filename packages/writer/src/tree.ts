import { Encoder, type Key, PageEncoder, type Root, type TableName, writeRoot } from "@tuckbox/format/internal";
import type { Link, Tree } from "@tuckbox/reader/internal";
import type { LogWriter } from "./log.js";

/** A key and its new value, or no value to remove it. */
export type Change = [key: Key, value: Uint8Array | undefined];

/** A subtree of the new tree: one that was kept, or one whose page is on its way to the log. */
interface Subtree {
  level: number;
  firstKey: Key;
  root: Root;
  /** A page that has not been sent, because it may turn out to be the top. */
  unsent?: Uint8Array;
}

/** A tree that is written but for its top page, which goes just before the commit. */
export interface UnfinishedTree {
  /** Sends the top page. `root` is complete once the log is drained. */
  finish(): Promise<void>;
  root: Root;
}

/** Long keys with long shared prefixes take little room in a page and much in a reader (rule L6). */
const mostKeyBytes = 2 ** 22;

/** Packs records into the pages of one level, between subtrees that pass through. */
class Level {
  readonly subtrees: Subtree[] = [];
  readonly #page = new PageEncoder();
  readonly #builder: TreeBuilder;
  readonly #level: number;
  #count = 0;
  /** Records after a full page, held until there are enough for a page of their own. */
  #spill: [Key, Uint8Array, number][] = [];
  #spillLength = 0;

  constructor(builder: TreeBuilder, level: number) {
    this.#builder = builder;
    this.#level = level;
  }

  get #isFull(): boolean {
    const page = this.#page;
    return page.count >= 2 && (page.length >= this.#builder.pageSize || page.keyLength >= mostKeyBytes);
  }

  #put(key: Key, value: Uint8Array, count: number): void {
    this.#page.add(key, value);
    this.#count += count;
  }

  /** Gives a promise only when a page is complete. */
  add(key: Key, value: Uint8Array, count: number): Promise<void> | undefined {
    if (!this.#isFull) return void this.#put(key, value, count);
    this.#spill.push([key, value, count]);
    this.#spillLength += key.length + value.length;
    // When a page that was full takes one more record, it grows rather than shed a page with a single record.
    if (this.#builder.balanced && this.#spillLength < this.#builder.pageSize / 2) return undefined;
    const closing = this.#close();
    this.#takeSpill();
    return closing;
  }

  #takeSpill(): void {
    for (const record of this.#spill.splice(0)) this.#put(...record);
    this.#spillLength = 0;
  }

  #close(): Promise<void> {
    const { firstKey } = this.#page;
    const root = { count: this.#count };
    this.#count = 0;
    return this.#push({
      level: this.#level,
      firstKey,
      root,
      unsent: this.#page.finish(this.#builder.table, this.#level),
    });
  }

  async #push(subtree: Subtree): Promise<void> {
    if (this.subtrees.push(subtree) === 1) return;
    await send(this.#builder.log, this.subtrees[0]);
    await send(this.#builder.log, subtree);
  }

  async flush(): Promise<void> {
    this.#takeSpill();
    if (this.#page.count > 0) await this.#close();
  }

  async keep(subtree: Subtree): Promise<void> {
    await this.flush();
    await this.#push(subtree);
  }
}

async function send(log: LogWriter, subtree: Subtree | undefined): Promise<void> {
  const content = subtree?.unsent;
  if (!content) return;
  subtree.unsent = undefined;
  await log.page(content, (page) => {
    subtree.root.page = page;
  });
}

/** Writes a table as an old tree plus changes. Only pages with a change in or below them are written again. */
class TreeBuilder {
  readonly log: LogWriter;
  readonly table: TableName;
  readonly pageSize: number;
  readonly balanced: boolean;
  readonly #old: Tree | undefined;
  readonly #changes: Iterator<Change>;
  readonly #leaves: Level = new Level(this, 0);
  #next: Change | undefined;

  constructor(log: LogWriter, table: TableName, pageSize: number, changes: Iterable<Change>, old: Tree | undefined) {
    this.log = log;
    this.table = table;
    this.pageSize = pageSize;
    this.balanced = old?.top !== undefined;
    this.#old = old;
    this.#changes = changes[Symbol.iterator]();
    this.#next = this.#changes.next().value;
  }

  #changesBefore(bound: Key | undefined): boolean {
    return this.#next !== undefined && (bound === undefined || this.#next[0] < bound);
  }

  async #applyBefore(bound: Key | undefined): Promise<void> {
    while (this.#changesBefore(bound)) {
      const [key, value] = this.#next as Change;
      this.#next = this.#changes.next().value;
      const closing = value === undefined ? undefined : this.#leaves.add(key, value, 1);
      if (closing) await closing;
    }
  }

  async #rewrite(old: Tree, link: Link): Promise<void> {
    if (!this.#changesBefore(link.bound)) {
      // Only a top page has no level and key here, and if that is kept it is all there is.
      return this.#leaves.keep({
        level: link.level ?? 0,
        firstKey: link.firstKey ?? "",
        root: { count: link.count, page: link.page },
      });
    }
    const node = await old.node(link);
    for (let i = 0; i < node.keys.length; i++) {
      if (node.level > 0) await this.#rewrite(old, old.child(link, node, i));
      else {
        if (this.#changesBefore(node.keys[i])) await this.#applyBefore(node.keys[i]);
        if (this.#next?.[0] === node.keys[i]) continue;
        await this.#leaves.add(node.keys[i], node.data.subarray(node.values[2 * i], node.values[2 * i + 1]), 1);
      }
    }
    await this.#applyBefore(link.bound);
  }

  async build(): Promise<UnfinishedTree> {
    if (this.#old?.top) await this.#rewrite(this.#old, this.#old.top);
    await this.#applyBefore(undefined);
    await this.#leaves.flush();
    let { subtrees } = this.#leaves;
    for (let height = 1; subtrees.length > 1; height++) {
      await this.log.drain();
      const level = new Level(this, height);
      for (const subtree of subtrees) {
        if (subtree.level >= height) await level.keep(subtree);
        else await level.add(subtree.firstKey, writeRoot(new Encoder(), subtree.root).view(), subtree.root.count);
      }
      await level.flush();
      subtrees = level.subtrees;
    }
    return { root: subtrees[0]?.root ?? { count: 0 }, finish: () => send(this.log, subtrees[0]) };
  }
}

/** `changes` come in key order. A new tree has the pages that CANONICAL.md asks for. */
export function writeTree(
  log: LogWriter,
  table: TableName,
  pageSize: number,
  changes: Iterable<Change>,
  old?: Tree,
): Promise<UnfinishedTree> {
  return new TreeBuilder(log, table, pageSize, changes, old).build();
}
