import { breathe } from "@tuckbox/block/internal";
import { levels, loadCodec } from "@tuckbox/compression/internal";
import { CompressionError, TuckboxError } from "@tuckbox/format";
import { cutShort, type Pieces } from "./member.js";
import { asBuffer, ByteReader, inBatches } from "./streams.js";

// Frames and blocks are those of RFC 8878 §3.1.

const frameMagic = 0xfd2fb528;
const hasChecksum = 4;
const singleSegment = 32;
/** The most that the zstd command takes without being told to. */
const largestWindow = 2 ** 27;

function isSkippable(magic: number): boolean {
  return magic >>> 4 === 0x184d2a5;
}

export function isZstd(start: Buffer): boolean {
  return start.length >= 4 && (start.readUInt32LE() === frameMagic || isSkippable(start.readUInt32LE()));
}

function damaged(file: string): CompressionError {
  return new CompressionError(`${file} is damaged: its zstd data does not decode`);
}

/** Cuts a stream into frame headers, blocks and checksums. Skippable frames, and the zeros that bsdtar pads with, go. */
async function* partsOf(reader: ByteReader, file: string): AsyncGenerator<Uint8Array> {
  async function need(length: number, how: "peek" | "read" = "read"): Promise<Buffer> {
    const bytes = await reader[how](length);
    if (bytes.length < length) throw cutShort(file, "in its zstd data");
    return bytes;
  }

  for (let next = await reader.peek(1); next.length > 0 && next[0] !== 0; next = await reader.peek(1)) {
    const start = await need(8, "peek");
    if (isSkippable(start.readUInt32LE())) {
      for (let left = 8 + start.readUInt32LE(4); left > 0; ) left -= (await need(Math.min(left, 2 ** 20))).length;
      continue;
    }
    if (start.readUInt32LE() !== frameMagic) throw damaged(file);
    const flags = start[4];
    const sizeLength = [flags & singleSegment ? 1 : 0, 2, 4, 8][flags >> 6];
    const header = await need((flags & singleSegment ? 5 : 6) + [0, 1, 2, 4][flags & 3] + sizeLength);
    const window =
      flags & singleSegment
        ? header.subarray(-sizeLength).reduceRight((size, byte) => size * 256 + byte, 0)
        : 2 ** (10 + (header[5] >> 3)) * (1 + (header[5] & 7) / 8);
    if (window > largestWindow || flags & 3) {
      const what = flags & 3 ? "a dictionary" : "a window of more than 128 MiB";
      throw new TuckboxError("ERR_UNSUPPORTED", `${file} needs ${what}; decompress it with zstd, and import that`);
    }
    yield header;
    for (let last = false; !last; ) {
      const block = (await need(3, "peek")).readUIntLE(0, 3);
      last = (block & 1) === 1;
      yield await need(3 + ((block & 6) === 2 ? 1 : block >> 3));
    }
    if (flags & hasChecksum) yield await need(4);
  }
  for await (const padding of reader.pieces()) if (padding.some(Boolean)) throw damaged(file);
}

/**
 * Decodes any number of frames, and checks their checksums. The decoder pulls its input, cannot wait for it, and
 * keeps libzstd's errors to itself. So it gets one part for each step: a part that is sound is used up in one step,
 * and a step that does not come for the next part means that the last one failed.
 */
export async function* unzstd(pieces: Pieces, file: string): AsyncGenerator<Uint8Array> {
  const decoder = new (await import("zstddec/stream")).ZSTDDecoder();
  await decoder.init();
  const waiting: Uint8Array[] = [];
  const steps = decoder.decodeStreaming(
    (function* (): Generator<Uint8Array> {
      for (let part = waiting.pop(); part; part = waiting.pop()) yield part;
    })(),
  );
  /** The decoder frees its memory only at the end of its input. */
  function end(): boolean {
    try {
      return steps.next().done === true;
    } catch {
      return false;
    }
  }

  const reader = new ByteReader(pieces);
  let isWhole = false;
  try {
    for await (const part of partsOf(reader, file)) {
      waiting.push(part);
      const { value } = steps.next();
      if (waiting.length > 0) throw damaged(file);
      if (value?.length) yield value;
    }
  } finally {
    reader.close();
    waiting.length = 0;
    isWhole = end();
  }
  if (!isWhole) throw damaged(file);
}

/** Encodes a frame for every 4 MiB. Each gets a checksum, since tar has none of its own for content. */
export async function* zstd(pieces: Pieces): AsyncGenerator<Uint8Array> {
  const codec = await loadCodec("zstd");
  const hash = await (await import("hash-wasm")).createXXHash64();
  for await (const batch of inBatches(pieces, 2 ** 22)) {
    const frame = codec.compress(batch, levels.zstd.default);
    const isChecked = frame[4] & hasChecksum;
    frame[4] |= hasChecksum;
    yield frame;
    if (!isChecked) yield asBuffer(hash.init().update(batch).digest("binary")).subarray(4).reverse();
    await breathe();
  }
}
