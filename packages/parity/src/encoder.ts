import { type ByteRange, UsageError } from "@tuckbox/format";
import { totalLength } from "@tuckbox/format/internal";
import { encodeFrames } from "./frame.js";
import { chooseShape, frameIndex, type Group, layoutOf } from "./group.js";
import { type Kernel, loadKernel } from "./kernel.js";
import { merge, subtract } from "./ranges.js";

/** At 5%, a group of this size outlasts a burst of 1 MiB. */
const groupSize = 22 * 2 ** 20;
/** Enough for any burst of 4 KiB, however small the version. */
const minParity = 8192;
/** By how much new key slots can lengthen the header and leave all of it protected. */
const headerGrowth = 2 ** 15;

/** The parity frames of a group, from its message: `body`, and from the next shard on, `commit`. */
export function encodeRun(kernel: Kernel, group: Group, body: Uint8Array, commit: Uint8Array): Uint8Array[] {
  const layout = layoutOf(group);
  const { shardSize, stripes } = group;
  const shardAt = (index: number): Uint8Array => {
    const [bytes, first] = index < layout.bodyShards ? [body, 0] : [commit, layout.bodyShards];
    const shard = bytes.subarray((index - first) * shardSize, (index - first + 1) * shardSize);
    if (shard.length === shardSize) return shard;
    const padded = new Uint8Array(shardSize);
    padded.set(shard);
    return padded;
  };
  const frames = new Array<Uint8Array>(stripes * group.rows);
  for (let stripe = 0; stripe < stripes; stripe++) {
    const data = Array.from({ length: layout.columns }, (_, column) => shardAt(column * stripes + stripe));
    for (const [row, frame] of encodeFrames(kernel, group, layout, stripe, data).entries()) {
      frames[frameIndex(group, layout, stripe, row)] = frame;
    }
  }
  return frames;
}

type Version = Pick<Group, "archiveId" | "versionOffset" | "skippedLength">;

/**
 * Makes the parity frames of one version after another, from the frames as they are written. It holds a group back
 * until the next is full, so that the last is never a small and weak one; that takes 44 MiB.
 */
export class ParityEncoder {
  readonly #kernel: Kernel;
  readonly #ratio: number;
  readonly #buffer = new Uint8Array(2 * groupSize);
  #filled = 0;
  #version: Version;
  /** Not 0 while the header is in the buffer. */
  #headerLength = 0;
  /** Where the rest of the buffer lies in the log. */
  #spans: ByteRange[] = [];
  #offset: number;

  constructor(kernel: Kernel, thousandths: number, header: Uint8Array, version: Version) {
    this.#kernel = kernel;
    this.#ratio = thousandths / 1000;
    this.#version = version;
    this.#offset = version.versionOffset;
    if (version.versionOffset === 0) {
      this.#headerLength = header.length;
      this.#buffer.set(header, headerGrowth);
      this.#filled = headerGrowth + header.length;
    }
  }

  /** Takes each whole frame but the commit as it is written, and gives the parity frames to write next, if any. */
  push(parts: Uint8Array[]): Uint8Array[] {
    let frames: Uint8Array[] = [];
    let runOffset = this.#offset + totalLength(parts);
    for (const part of parts) {
      for (let at = 0; at < part.length; ) {
        if (this.#filled === this.#buffer.length) {
          const run = this.#emit(this.#plan(groupSize, runOffset, 0), groupSize, new Uint8Array(0));
          runOffset += totalLength(run);
          frames = frames.concat(run);
        }
        const piece = part.subarray(at, at + this.#buffer.length - this.#filled);
        this.#buffer.set(piece, this.#filled);
        this.#spans = merge([...this.#spans, { offset: this.#offset, length: piece.length }]);
        this.#filled += piece.length;
        this.#offset += piece.length;
        at += piece.length;
      }
    }
    this.#offset = runOffset;
    return frames;
  }

  /** How many bytes {@link close} would give for a commit frame of this length. */
  closingLength(commitLength: number): number {
    return layoutOf(this.#plan(this.#filled, this.#offset, commitLength)).run.length;
  }

  /** Gives the parity frames to write just before this commit frame. What is pushed next starts another version. */
  close(commitFrame: Uint8Array): Uint8Array[] {
    const group = this.#plan(this.#filled, this.#offset, commitFrame.length);
    const frames = this.#emit(group, this.#filled, commitFrame);
    this.#offset = layoutOf(group).end;
    this.#version = { ...this.#version, versionOffset: this.#offset, skippedLength: 0 };
    return frames;
  }

  /** The group of the first `length` bytes in the buffer. */
  #plan(length: number, runOffset: number, commitLength: number): Group {
    const headerLength = this.#headerLength;
    const headerRoom = headerLength > 0 ? headerGrowth + headerLength : 0;
    const spans: ByteRange[] = [];
    let left = length - headerRoom;
    for (const span of this.#spans) {
      if (left > 0) spans.push({ offset: span.offset, length: Math.min(left, span.length) });
      left -= span.length;
    }
    const total = length + commitLength;
    const shape = chooseShape(total, Math.max(total * this.#ratio, minParity + headerLength));
    return { ...this.#version, ...shape, runOffset, commitLength, headerRoom, headerLength, spans };
  }

  /** Encodes a group, and drops its `length` bytes from the buffer. */
  #emit(group: Group, length: number, commit: Uint8Array): Uint8Array[] {
    const frames = encodeRun(this.#kernel, group, this.#buffer.subarray(0, length), commit);
    this.#buffer.copyWithin(0, length, this.#filled);
    this.#filled -= length;
    this.#headerLength = 0;
    this.#spans = subtract(this.#spans, group.spans);
    return frames;
  }
}

/**
 * `thousandths` is the parity's size, from 1 to 1,000. `startOffset` is where the first frame will stand; at 0 the
 * header is protected too. `skippedLength` is that of the coming commit: the torn bytes before `startOffset`, which
 * repair then knows to leave alone.
 */
export async function createParityEncoder(
  thousandths: number,
  header: Uint8Array,
  archiveId: Uint8Array,
  startOffset: number,
  skippedLength = 0,
): Promise<ParityEncoder> {
  if (!Number.isInteger(thousandths) || thousandths < 1 || thousandths > 1000) {
    throw new UsageError("parity must be from 0.1% to 100%");
  }
  if (skippedLength > startOffset) throw new UsageError("more bytes are skipped than the log has");
  const version = { archiveId, versionOffset: startOffset, skippedLength };
  return new ParityEncoder(await loadKernel(), thousandths, header, version);
}
