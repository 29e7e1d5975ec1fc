import { breathe } from "@tuckbox/block/internal";
import { crc32 } from "@tuckbox/crypto/internal";
import type { ByteRange, TaskOptions } from "@tuckbox/format";
import {
  concatBytes,
  decodeFrameHeader,
  frameKinds,
  frameOverhead,
  resolveLimits,
  sizes,
  syncMarker,
  viewOf,
} from "@tuckbox/format/internal";
import type { Source, SourceInput } from "@tuckbox/storage";
import { type AccessOptions, loadHeader } from "./header.js";
import { findNewestCommit } from "./newest.js";
import { holdSource, readPieces } from "./source.js";

/** A frame with a right CRC or, without a `kind`, a stretch that is no such frame. */
export interface WalkedFrame extends ByteRange {
  kind?: number;
}

/** Reads a file front to back in large pieces, and serves small reads from them. */
class Window {
  readonly #source: Source;
  readonly #signal: AbortSignal | undefined;
  #start = 0;
  #bytes: Uint8Array = new Uint8Array(0);

  constructor(source: Source, signal: AbortSignal | undefined) {
    this.#source = source;
    this.#signal = signal;
  }

  /** The bytes from `offset` up to `end` at most: all that are at hand, and at least `least` if there are so many. */
  async from(offset: number, least: number, end: number): Promise<Uint8Array> {
    if (offset < this.#start || Math.min(offset + least, end) > this.#start + this.#bytes.length) {
      const kept = offset < this.#start ? [] : [this.#bytes.subarray(offset - this.#start)];
      const { value } = await readPieces(this.#source, offset + (kept[0]?.length ?? 0), end, this.#signal).next();
      this.#bytes = kept[0]?.length ? concatBytes([kept[0], value]) : value;
      this.#start = offset;
      await breathe();
    }
    return this.#bytes.subarray(offset - this.#start, end - this.#start);
  }
}

async function hasRightCrc(window: Window, offset: number, length: number, end: number): Promise<boolean> {
  const stop = offset + length - sizes.crc;
  let crc = 0;
  for (let at = offset; at < stop; ) {
    const bytes = (await window.from(at, 1, end)).subarray(0, stop - at);
    crc = crc32(bytes, crc);
    at += bytes.length;
  }
  return viewOf(await window.from(stop, sizes.crc, end)).getUint32(0, true) === crc;
}

/** Walks the frames between two places in a file, without a key, and finds its way past damage by the sync marker. */
export async function* walkFrames(
  source: Source,
  start: number,
  end: number,
  signal?: AbortSignal,
): AsyncGenerator<WalkedFrame> {
  const window = new Window(source, signal);
  // False frames can overlap, so as to have the same bytes summed over and over. Past this, the rest counts as damaged.
  let patience = 4 * (end - start) + 2 ** 26;
  let good = start;
  for (let at = start; at + frameOverhead <= end && patience > 0; ) {
    const bytes = await window.from(at, sizes.frameHeader, end);
    const header = decodeFrameHeader(bytes);
    const length = header ? header.length + frameOverhead : 0;
    if (header?.reserved === 0 && at + length <= end) {
      if (await hasRightCrc(window, at, length, end)) {
        if (good < at) yield { offset: good, length: at - good };
        yield { offset: at, length, kind: header.kind };
        good = at += length;
        continue;
      }
      patience -= length + 4096;
    }
    let next = bytes.indexOf(syncMarker[0], 1);
    while (next > 0 && next + 1 < bytes.length && bytes[next + 1] !== syncMarker[1])
      next = bytes.indexOf(syncMarker[0], next + 1);
    at += next < 0 ? bytes.length : next;
  }
  if (good < end) yield { offset: good, length: end - good };
}

export interface FrameReport {
  /** How many bytes of the file are frames of each kind with a right CRC. */
  bytes: Record<"data" | "page" | "commit" | "parity" | "other", number>;
  frames: number;
  commits: number;
  /**
   * Stretches before the newest commit that are not such frames. Without the key there is no telling damage
   * from the remains of a broken-off write that a later commit accounts for.
   */
  damaged: ByteRange[];
  /** Bytes after the newest whole commit. */
  tailLength: number;
}

/** Checks the CRCs of the header and of every frame. It takes no key, so it finds accidents but not tampering. */
export async function checkFrames(input: SourceInput, options: AccessOptions & TaskOptions = {}): Promise<FrameReport> {
  const { signal, onProgress } = options;
  const limits = resolveLimits(options.limits);
  const { source, release } = await holdSource(input, { ...options.request, signal });
  try {
    const header = await loadHeader(source, limits, signal);
    const newest = await findNewestCommit(source, header, limits, signal);
    const end = header.bytes.length + newest.offset + newest.frame.length;
    const bytes = { data: 0, page: 0, commit: 0, parity: 0, other: 0 };
    const report: FrameReport = { bytes, frames: 0, commits: 0, damaged: [], tailLength: source.size - end };
    const names = new Map(
      Object.entries(frameKinds).map(([name, kind]) => [kind as number, name as keyof typeof frameKinds]),
    );
    for await (const { offset, length, kind } of walkFrames(source, header.bytes.length, end, signal)) {
      if (kind === undefined) report.damaged.push({ offset, length });
      else {
        report.frames++;
        bytes[names.get(kind) ?? "other"] += length;
        if (kind === frameKinds.commit) report.commits++;
      }
      onProgress?.({ bytes: offset + length, totalBytes: end, entries: 0 });
    }
    return report;
  } finally {
    await release();
  }
}
