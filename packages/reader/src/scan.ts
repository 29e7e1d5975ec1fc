import { breathe, framed, layOut } from "@tuckbox/block/internal";
import type { Block, BlockPlace, ContentStream } from "./blocks.js";

interface Opening {
  buffer: Uint8Array;
  block: Promise<Block>;
  isDone: boolean;
}

/** How much is opened ahead of the reader for each thread, and in all. */
const ahead = { each: 8 * 2 ** 20, most: 24 * 2 ** 20 };

/** Blocks are opened in runs of about this length, as each task costs the same to hand over. */
const runLength = 2 ** 20;

/** Buffers come in few lengths, so that they fit the next run too. */
const bufferStep = 2 ** 19;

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

  /** The next few blocks whose frames lie end to end. */
  async #nextRun(): Promise<BlockPlace[]> {
    const run: BlockPlace[] = [];
    for (let at = this.#next, stored = 0; at < this.#end && Math.max(at - this.#next, stored) < runLength; ) {
      const place = await this.#content.locate(at);
      const before = run.at(-1)?.frame;
      if (before && place.frame.offset !== before.offset + before.length) break;
      this.#content.checkPlace(place);
      run.push(place);
      stored += place.frame.length;
      at = place.position + place.length;
    }
    return run;
  }

  async #open(run: BlockPlace[]): Promise<void> {
    const { log } = this.#content;
    const blocks = run.map((place) => framed(place, place.frame.length));
    const { position, frame } = run[0];
    const length = blocks.reduce((sum, block) => sum + block.length, 0);
    const layout = layOut(blocks);
    const buffer = log.pool.acquire(Math.ceil(layout.length / bufferStep) * bufferStep);
    await log.readInto(frame.offset, buffer.subarray(layout.start, layout.start + layout.frameBytes));
    const block = log.pool
      .openInPlace(log.coder, { buffer, start: layout.start, blocks, limits: log.shared.limits })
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

  /** Begins one more run, unless `limit` bytes are ahead of the reader already. */
  async #advance(limit: number): Promise<boolean> {
    if (this.#next >= this.#end || this.#failure || (this.#queue.length > 0 && this.#queued >= limit)) return false;
    try {
      await this.#open(await this.#nextRun());
    } catch (error) {
      this.#failure = { error };
    }
    return true;
  }

  #giveBack(opening: Opening | undefined): void {
    if (opening?.isDone) this.#content.log.pool.release(opening.buffer);
  }

  /** The next run as one block, whose content lasts until the next call. There must be one left. */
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
