import { crc32 } from "@tuckbox/crypto/internal";
import type { ByteRange } from "@tuckbox/format";
import { equalBytes, sizes, viewOf } from "@tuckbox/format/internal";
import type { Source } from "@tuckbox/storage";
import { encodeFrameStart, encodeFrames, shardChecksum } from "./frame.js";
import { checksumSize, frameIndex, type Group, type Layout, layoutOf } from "./group.js";
import type { Kernel } from "./kernel.js";
import { overlap } from "./ranges.js";
import { decodeStripe } from "./reed-solomon.js";
import { windowSize } from "./window.js";

/** The right bytes for a range of the file. */
export interface Patch extends ByteRange {
  bytes: Uint8Array;
}

/** What became of one group. Ranges are positions in the file. */
export interface Mended {
  patches: Patch[];
  /** Shards that are wrong, in stripes with too little parity left. */
  lost: ByteRange[];
}

/** Fills `target` from `position` on, as far as the source goes. */
export async function readInto(
  source: Source,
  position: number,
  target: Uint8Array,
  signal?: AbortSignal,
): Promise<void> {
  const length = Math.min(target.length, source.size - position);
  for (let at = 0; at < length; at += windowSize) {
    signal?.throwIfAborted();
    target.set(await source.read(position + at, Math.min(windowSize, length - at), signal), at);
  }
}

/** One group in memory, as the file has it. */
class GroupContent {
  readonly result: Mended = { patches: [], lost: [] };
  readonly layout: Layout;
  readonly message: Uint8Array;
  readonly run: Uint8Array;
  readonly #group: Group;
  readonly #headerLength: number;

  constructor(group: Group, headerLength: number) {
    this.#group = group;
    this.#headerLength = headerLength;
    this.layout = layoutOf(group);
    this.message = new Uint8Array(this.layout.columns * group.stripes * group.shardSize);
    this.run = new Uint8Array(this.layout.run.length);
  }

  mendStripe(kernel: Kernel, stripe: number): void {
    const { stripes, shardSize, rows } = this.#group;
    const { columns, frameLength } = this.layout;
    const shards = Array.from({ length: columns }, (_, i) => ({
      offset: (i * stripes + stripe) * shardSize,
      length: shardSize,
    }));
    const data = shards.map(({ offset }) => this.message.subarray(offset, offset + shardSize));
    const indexes = Array.from({ length: rows }, (_, row) => frameIndex(this.#group, this.layout, stripe, row));
    const frames = indexes.map((index) => this.run.subarray(index * frameLength, (index + 1) * frameLength));

    const shardStart = frameLength - sizes.crc - shardSize;
    const parity = new Map<number, Uint8Array>();
    let checksums: Uint8Array | undefined;
    for (const [row, frame] of frames.entries()) {
      if (!this.#isIntact(frame, indexes[row])) continue;
      parity.set(row, frame.subarray(shardStart, -sizes.crc));
      checksums ??= frame.subarray(shardStart - columns * checksumSize, shardStart);
    }
    // With no parity frame left the data cannot be judged here; the CRCs of its frames will.
    const isRight = (shard: Uint8Array, column: number): boolean =>
      !checksums ||
      equalBytes(shardChecksum(shard), checksums.subarray(column * checksumSize, (column + 1) * checksumSize));
    const wrong = data.flatMap((shard, column) => (isRight(shard, column) ? [] : [column]));

    if (wrong.length > 0) {
      const restored = wrong.length <= parity.size ? decodeStripe(kernel, data, wrong, parity) : undefined;
      if (!restored?.every((shard, i) => isRight(shard, wrong[i]))) {
        for (const column of wrong) this.result.lost.push(...this.#locate(shards[column]));
        return;
      }
      for (const [i, column] of wrong.entries()) {
        for (const { offset, length, at } of this.#locate(shards[column])) {
          this.#patch(offset, data[column].subarray(at, at + length), restored[i].subarray(at, at + length));
        }
        data[column] = restored[i];
      }
    }
    if (parity.size === rows) return;
    for (const [row, frame] of encodeFrames(kernel, this.#group, this.layout, stripe, data).entries()) {
      if (parity.has(row)) continue;
      this.#patch(this.#headerLength + this.layout.run.offset + indexes[row] * frameLength, frames[row], frame);
    }
  }

  #isIntact(frame: Uint8Array, index: number): boolean {
    const start = encodeFrameStart(this.#group, this.layout, index);
    const crc = viewOf(frame).getUint32(frame.length - sizes.crc, true);
    return equalBytes(frame.subarray(0, start.length), start) && crc === crc32(frame.subarray(0, -sizes.crc));
  }

  /** Where the bytes of a shard lie in the file, and `at` which place in the shard. */
  #locate(shard: ByteRange): (ByteRange & { at: number })[] {
    return this.layout.pieces.flatMap((piece) => {
      const { offset, length } = overlap(shard, { offset: piece.at, length: piece.length });
      if (length <= 0) return [];
      return { offset: this.#headerLength + piece.offset + offset - piece.at, length, at: offset - shard.offset };
    });
  }

  /** Notes the stretch from the first byte that differs to the last. */
  #patch(position: number, found: Uint8Array, right: Uint8Array): void {
    const start = right.findIndex((byte, i) => byte !== found[i]);
    if (start < 0) return;
    const bytes = right.subarray(start, right.findLastIndex((byte, i) => byte !== found[i]) + 1);
    this.result.patches.push({ offset: position + start, length: bytes.length, bytes });
  }
}

/** Checks every shard of a group, and works out the right bytes for those that are wrong. Missing bytes count as 0. */
export async function mendGroup(
  kernel: Kernel,
  source: Source,
  group: Group,
  headerLength: number,
  signal?: AbortSignal,
): Promise<Mended> {
  const content = new GroupContent(group, headerLength);
  for (const { offset, length, at } of content.layout.pieces) {
    await readInto(source, headerLength + offset, content.message.subarray(at, at + length), signal);
  }
  await readInto(source, headerLength + group.runOffset, content.run, signal);
  for (let stripe = 0; stripe < group.stripes; stripe++) content.mendStripe(kernel, stripe);
  content.result.patches.sort((a, b) => a.offset - b.offset);
  return content.result;
}
