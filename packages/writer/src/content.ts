import { copyBytes, type Packing } from "@tuckbox/block/internal";
import { looksRandom } from "@tuckbox/compression/internal";
import { Encoder, numberToKey, writeBlockRecord } from "@tuckbox/format/internal";
import type { BlockBuffer, LogWriter } from "./log.js";
import type { WriteSettings } from "./settings.js";
import type { Change } from "./tree.js";

function samePacking(a: Packing, b: Packing): boolean {
  return a === b || (a.codec === b.codec && a.level === b.level && a.detect === b.detect);
}

/** Appends to the content stream, and cuts it into blocks. */
export class ContentWriter {
  readonly #log: LogWriter;
  readonly #sizes: Pick<WriteSettings, "blockSize" | "rawBlockSize">;
  #open: { buffer: BlockBuffer; filled: number; packing: Packing } | undefined;
  /** The new records of the block table, complete once the log is drained. */
  readonly blocks: Change[] = [];
  length: number;

  constructor(log: LogWriter, sizes: WriteSettings, length: number) {
    this.#log = log;
    this.#sizes = sizes;
    this.length = length;
  }

  /** How the block that is being filled will be packed, if there is one. */
  get packing(): Packing | undefined {
    return this.#open?.packing;
  }

  /** Gives a promise only if a block is begun or ended. A block has one codec, so a change of `packing` ends it early. */
  append(bytes: Uint8Array, packing: Packing): Promise<void> | undefined {
    const open = this.#open;
    if (open?.packing !== packing || bytes.length >= this.#roomAfter(open.filled)) return this.#spread(bytes, packing);
    copyBytes(bytes, open.buffer.content, open.filled);
    open.filled += bytes.length;
    this.length += bytes.length;
    return undefined;
  }

  /** How much goes into a block before it may have to end. */
  #roomAfter(filled: number): number {
    const { blockSize, rawBlockSize } = this.#sizes;
    return (filled < rawBlockSize ? rawBlockSize : blockSize) - filled;
  }

  async #spread(bytes: Uint8Array, packing: Packing): Promise<void> {
    if (this.#open && !samePacking(this.#open.packing, packing)) this.flush();
    const { blockSize } = this.#sizes;
    for (let at = 0; at < bytes.length; ) {
      this.#open ??= { buffer: await this.#log.acquire(blockSize), filled: 0, packing };
      const open = this.#open;
      const room = this.#roomAfter(open.filled);
      const piece = bytes.subarray(at, at + room);
      copyBytes(piece, open.buffer.content, open.filled);
      open.filled += piece.length;
      this.length += piece.length;
      at += piece.length;
      if (piece.length < room) break;
      if (open.filled === blockSize || packing.codec === "none") this.flush();
      else if (packing.detect && looksRandom(open.buffer.content.subarray(0, open.filled))) {
        open.packing = { ...packing, codec: "none" };
        this.flush();
      }
    }
  }

  flush(): void {
    if (!this.#open) return;
    const { buffer, filled: length, packing } = this.#open;
    const position = this.length - length;
    this.#open = undefined;
    this.#log.submit("data", buffer, length, position, packing, (frame) => {
      this.blocks.push([numberToKey(position), writeBlockRecord(new Encoder(), { length, frame }).view()]);
    });
  }
}
