import { breathe } from "@tuckbox/block/internal";
import type { Block, BlockPlace, ContentStream } from "./blocks.js";

interface Opening {
  buffer: Uint8Array;
  block: Promise<Block>;
  isDone: boolean;
}

/** How much is opened ahead of the reader for each thread, and in all. */
const ahead = { each: 4 * 2 ** 20, most: 16 * 2 ** 20 };

/** Opens a stretch of blocks in order, ahead of its reader and in buffers that it uses again. */
export class BlockScan {
  readonly #content: ContentStream;
  readonly #end: number;
  readonly #queue: Opening[] = [];
  /** Where the next block to be opened starts. */
  #next: number;
  #queued = 0;
  /** What went wrong there. It is told in its turn. */
  #failure: { error: unknown } | undefined;
  #lent: Opening | undefined;

  constructor(content: ContentStream, start: number, end: number) {
    this.#content = content;
    this.#next = start;
    this.#end = end;
    content.log.pool.expect(end - start);
  }

  async #open(place: BlockPlace): Promise<void> {
    const { log } = this.#content;
    const { position, length, hash, frame } = place;
    this.#content.checkPlace(place);
    const buffer = log.pool.acquire(Math.max(frame.length, length));
    await log.readInto(frame.offset, buffer.subarray(0, frame.length));
    const task = { buffer, frameLength: frame.length, place: { position, length, hash }, limits: log.shared.limits };
    const block = log.pool
      .openInPlace(log.coder, task)
      .then((codec) => ({ position, codec, content: buffer.subarray(0, length), weight: length }));
    const opening = { buffer, block, isDone: false };
    const settle = (): void => {
      opening.isDone = true;
    };
    block.then(settle, settle);
    this.#queue.push(opening);
    this.#queued += buffer.length;
    this.#next = position + length;
  }

  /** Begins one more block, unless `limit` bytes are ahead of the reader already. */
  async #advance(limit: number): Promise<boolean> {
    if (this.#next >= this.#end || this.#failure || (this.#queue.length > 0 && this.#queued >= limit)) return false;
    try {
      await this.#open(await this.#content.locate(this.#next));
    } catch (error) {
      this.#failure = { error };
    }
    return true;
  }

  #giveBack(opening: Opening | undefined): void {
    if (opening?.isDone) this.#content.log.pool.release(opening.buffer);
  }

  /** The next block, whose content lasts until the next call. There must be one left. */
  async next(): Promise<Block> {
    const { pool, shared } = this.#content.log;
    this.#giveBack(this.#lent);
    this.#lent = undefined;
    const limit = Math.min(shared.prefetch ?? ahead.most, ahead.each * (pool.threads?.size ?? 0));
    while ((this.#queue.length === 0 || pool.hasRoom) && (await this.#advance(limit)));
    // Rather than wait for a thread, this one opens blocks from further on.
    while (this.#queue[0]?.isDone === false) {
      await breathe();
      if (this.#queue[0]?.isDone || !pool.threads?.needsCaller || !(await this.#advance(limit))) break;
    }
    const opening = this.#queue.shift();
    if (!opening) throw this.#failure?.error;
    this.#queued -= opening.buffer.length;
    this.#lent = opening;
    return opening.block;
  }

  close(): void {
    this.#next = this.#end;
    for (const opening of [this.#lent, ...this.#queue.splice(0)]) this.#giveBack(opening);
    this.#lent = undefined;
  }
}
