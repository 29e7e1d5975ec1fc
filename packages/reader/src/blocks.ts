import { breathe, type DataPlace, misplaced } from "@tuckbox/block/internal";
import { type CodecName, FormatError } from "@tuckbox/format";
import {
  checkLimit,
  decodeBlockRecord,
  keyToNumber,
  numberToKey,
  type Reference,
  valueAt,
} from "@tuckbox/format/internal";
import type { Commit } from "./commit.js";
import type { Log } from "./log.js";
import { BlockScan } from "./scan.js";
import { type Spot, Tree } from "./tree.js";

/** An authenticated block. Its content belongs to the cache: copy it before a caller sees it. */
export interface Block {
  position: number;
  codec: CodecName;
  content: Uint8Array;
  weight: number;
}

/** A record of the block table. */
export interface BlockPlace extends DataPlace {
  frame: Reference;
  /** Its position in the table. */
  index: number;
}

export function placeAt({ node, link, index }: Spot): BlockPlace {
  const { length, frame } = decodeBlockRecord(valueAt(node, index, "block record"));
  return { position: keyToNumber(node.keys[index]), length, hash: frame.hash, frame, index: link.firstId + index };
}

const defaultPrefetch = { local: 4 * 2 ** 20, remote: 16 * 2 ** 20 };

/** The content stream of one archive file at one commit, read through its block table (FORMAT.md §10). */
export class ContentStream {
  readonly log: Log;
  readonly table: Tree;
  readonly length: number;
  readonly #before: number;
  readonly #window: number;
  #last: BlockPlace | undefined;
  /** How many blocks in a row have followed the one before. */
  #streak = 0;
  /** Blocks up to here have been asked for. */
  #ahead = 0;
  /** The last few blocks of a long read, which another reader may be about to ask for. */
  readonly #behind: Reference[] = [];

  constructor(log: Log, commit: Commit) {
    this.log = log;
    this.length = commit.contentLength;
    this.#before = commit.frame.offset;
    this.table = new Tree(log, "blocks", commit.blocks, this.#before, this.length);
    const wanted = log.shared.prefetch ?? defaultPrefetch[log.source.remote ? "remote" : "local"];
    this.#window = Math.min(wanted, log.shared.blocks.stats.capacity / 2);
  }

  /** Rule N11. */
  checkRange(offset: number, length: number): void {
    if (offset + length > this.length) throw new FormatError("malformed entry: an extent ends past the content stream");
  }

  /** The block that holds a content offset, which must be within the stream. */
  async locate(offset: number): Promise<BlockPlace> {
    return placeAt((await this.table.floor(numberToKey(offset))) as Spot);
  }

  /** The blocks that hold any of the content from `start` up to `end`. */
  async *places(start: number, end: number): AsyncGenerator<BlockPlace> {
    if (start >= end) return;
    const first = await this.locate(start);
    for await (const { node, link, index } of this.table.leaves(numberToKey(first.position), numberToKey(end))) {
      for (let i = index; i < node.keys.length; i++) {
        const place = placeAt({ node, link, index: i });
        if (place.position >= end) return;
        yield place;
      }
    }
  }

  /** Checks all that can be checked before a block's frame is read. */
  checkPlace(place: BlockPlace): void {
    this.log.checkReference(place.frame, "data", this.#before);
    checkLimit(this.log.shared.limits, "blockSize", place.length);
  }

  /**
   * For content that is read once, in order. The cache serves a remote source better, as it merges requests, and a
   * stretch of few blocks, as it keeps those at its ends for the files next to it.
   */
  async scan(start: number, end: number): Promise<BlockScan | undefined> {
    if (this.log.source.remote) return undefined;
    const [first, last] = [await this.locate(start), await this.locate(end - 1)];
    return end - start < 3 * Math.max(first.length, last.length) ? undefined : new BlockScan(this, start, end);
  }

  /** The block that holds `offset`. `wantedEnd` is how far the caller means to read. */
  async blockAt(offset: number, wantedEnd: number): Promise<Block> {
    const last = this.#last;
    const same = last !== undefined && offset >= last.position && offset < last.position + last.length;
    const place = same ? last : await this.locate(offset);
    const pending = this.#block(place, false);
    const follows = same ? false : this.#advance(place);
    if (follows) this.#leaveBehind(place, wantedEnd);
    const loading = this.#readAhead(place, wantedEnd);
    const block = pending instanceof Promise ? await pending : pending;
    if (block.position !== place.position || block.content.length !== place.length) throw misplaced();
    // A long read from a local file never waits for anything, and would shut out timers and signals.
    if (follows && (loading || pending instanceof Promise)) await breathe();
    return block;
  }

  /** A read that is longer than the cache would push all else out, with blocks that it then pushes out itself. */
  #leaveBehind(place: BlockPlace, wantedEnd: number): void {
    const { blocks } = this.log.shared;
    if (wantedEnd - place.position < blocks.stats.capacity) return;
    if (this.#behind.push(place.frame) > 8) blocks.forget(this.#behind.shift() as Reference);
  }

  #advance(place: BlockPlace): boolean {
    const follows = this.#last !== undefined && this.#last.position + this.#last.length === place.position;
    this.#streak = follows ? this.#streak + 1 : 0;
    if (!follows) this.#ahead = 0;
    this.#last = place;
    return follows;
  }

  #block(place: BlockPlace, ahead: boolean): Block | Promise<Block> {
    const { log } = this;
    this.checkPlace(place);
    return log.shared.blocks.get(log, place.frame, async () => {
      const frame = await log.read(place.frame.offset, place.frame.length);
      const { limits } = log.shared;
      const opened = await (ahead
        ? log.pool.open(log.coder, frame, place, limits)
        : log.coder.openData(frame, place, limits));
      // A stored block of an unencrypted archive is a view of what the source gave, which may be the caller's own array.
      const borrowed = opened.content.buffer === frame.buffer;
      return {
        ...opened,
        content: borrowed ? new Uint8Array(opened.content) : opened.content,
        weight: place.length + 256,
      };
    });
  }

  /** Starts on the blocks that the caller wants next, or that a run of sequential reads suggests. */
  #readAhead(place: BlockPlace, wantedEnd: number): boolean {
    const end = place.position + place.length;
    const guess = this.#streak < 2 ? 0 : place.length * 2 ** Math.min(this.#streak - 1, 16);
    const distance = Math.min(Math.max(wantedEnd - end, guess), this.#window, this.length - end);
    const from = Math.max(this.#ahead, end);
    // A remote source is topped up in large steps, so that its reads merge into few requests.
    const step = this.log.source.remote ? distance / 4 : 0;
    if (place.length > this.#window || end + distance - from <= step) return false;
    this.#ahead = end + distance;
    // A failure here comes up again when the block is really needed.
    this.#prefetch(from, this.#ahead).catch(() => undefined);
    return true;
  }

  async #prefetch(start: number, end: number): Promise<void> {
    let count = 0;
    for await (const place of this.places(start, end)) {
      if (place.length > this.#window || ++count > 4096) return;
      this.#block(place, true);
    }
  }
}
