import {
  type BlockCoder,
  copyBytes,
  type FramedPlace,
  flattenError,
  type PortableError,
  reviveError,
} from "@tuckbox/block/internal";
import type { Limits } from "@tuckbox/format";

/** The blocks of a batch. */
export interface BatchBlocks {
  limits: Limits;
  /** In content order. Their frames lie end to end in `frames`. */
  blocks: FramedPlace[];
  frames: Uint8Array;
}

/** Memory that a batch was decoded into. Fresh memory for each would cost page faults, and pile up until it is collected. */
let spare: Uint8Array | undefined;

/**
 * A window that moves forward over a batch's content. It holds the blocks that one file needs, side by side, and opens
 * each once.
 */
export class BatchContent {
  readonly #batch: BatchBlocks;
  readonly #coder: BlockCoder;
  /** The blocks in the window that did not open. */
  #damaged: { start: number; end: number; error: PortableError }[] = [];
  #room: Uint8Array;
  #buffer: ArrayBufferLike;
  /** The content offsets that the window has, and how far from its start it is sound. */
  #start = 0;
  #end = 0;
  #soundEnd = 0;
  #nextBlock = 0;
  #nextFrame = 0;

  constructor(batch: BatchBlocks, coder: BlockCoder) {
    this.#batch = batch;
    this.#coder = coder;
    this.#room = spare ?? new Uint8Array(0);
    this.#buffer = this.#room.buffer;
    spare = undefined;
  }

  /** Whether {@link bytes} can give this stretch without a move. */
  has(offset: number, size: number): boolean {
    return offset + size <= this.#soundEnd;
  }

  /** They last until the window moves. */
  bytes(offset: number, size: number): Uint8Array {
    return new Uint8Array(this.#buffer, offset - this.#start, size);
  }

  /** Drops what lies before `start`, and makes room up to `end`. */
  #slide(start: number, end: number): void {
    const kept = this.#room.subarray(start - this.#start, Math.max(0, this.#end - this.#start));
    if (end - start > this.#room.length) {
      this.#room = new Uint8Array(Math.ceil(1.25 * (end - start)));
      this.#buffer = this.#room.buffer;
      copyBytes(kept, this.#room, 0);
    } else if (start > this.#start) this.#room.set(kept);
    this.#start = start;
  }

  /** Moves on to a stretch that the batch has the blocks of, or throws what is wrong with one. Offsets must not go down. */
  async moveTo(offset: number, size: number): Promise<void> {
    const { blocks, frames, limits } = this.#batch;
    while (this.#end < offset + size) {
      const block = blocks[this.#nextBlock++];
      const frame = frames.subarray(this.#nextFrame, this.#nextFrame + block.frameLength);
      this.#nextFrame += block.frameLength;
      const end = block.position + block.length;
      this.#slide(Math.min(offset, block.position), end);
      this.#end = end;
      try {
        await this.#coder.openData(frame, block, limits, this.#room.subarray(block.position - this.#start));
      } catch (error) {
        this.#damaged.push({ start: block.position, end, error: flattenError(error) });
      }
    }
    this.#damaged = this.#damaged.filter(({ end }) => end > offset);
    this.#soundEnd = this.#damaged[0]?.start ?? this.#end;
    if (!this.has(offset, size)) throw reviveError(this.#damaged[0].error);
  }

  close(): void {
    spare = this.#room;
  }
}
