import { loadCodec, looksRandom } from "@tuckbox/compression/internal";
import { type Aead, crc32, digest, loadAead } from "@tuckbox/crypto/internal";
import {
  ChecksumError,
  type CipherName,
  type CodecName,
  defaultLimits,
  FormatError,
  type Limits,
  TuckboxError,
} from "@tuckbox/format";
import {
  type BlockKind,
  checkFrame,
  checkLimit,
  codecIds,
  concatBytes,
  decodeBlockHeader,
  encodeBlockHeader,
  encodeFrameHeader,
  equalBytes,
  frameKinds,
  frameOverhead,
  nameOf,
  padme,
  sizes,
  toHex,
  totalLength,
  viewOf,
} from "@tuckbox/format/internal";
import { copyBytes, copyOf, free } from "#memory";

/** All that it takes to seal and open one archive's blocks. It can be sent to another thread. */
export interface Suite {
  cipher: CipherName;
  archiveId: Uint8Array;
  blockKey: Uint8Array;
}

/** How to encode a block. */
export interface Packing {
  codec: CodecName;
  level: number;
  /** Skip the compressor if a sample of the block looks random. */
  detect: boolean;
  pad: boolean;
}

/** A block that is compressed and padded, but not yet sealed. */
export interface Plain {
  codec: CodecName;
  parts: Uint8Array[];
  /** The length that it will have once sealed. */
  length: number;
}

export interface SealJob {
  kind: "data" | "page";
  content: Uint8Array;
  position: number;
  packing: Packing;
  nonce: Uint8Array;
  /** Takes the frame. It has {@link frameCapacity} bytes, and `content` may lie in it at {@link contentStart}. */
  into: Uint8Array;
}

export interface Sealed {
  length: number;
  hash: Uint8Array;
}

export interface Opened {
  position: number;
  codec: CodecName;
  /** May be a view of the frame. */
  content: Uint8Array;
}

const sealOverhead = sizes.nonce + sizes.tag;

/** Content that starts here in `into` is never overwritten before it has been read. */
export const contentStart: number = sizes.frameHeader + sizes.nonce + sizes.blockHeader;

/** The most that a frame with so much content can take. */
export function frameCapacity(contentLength: number): number {
  return frameOverhead + sealOverhead + padme(sizes.blockHeader + contentLength);
}

/** Rule F2. */
export async function checkHash(frame: Uint8Array, expected: Uint8Array, kind: BlockKind): Promise<void> {
  const actual = await digest(frame);
  if (equalBytes(actual, expected)) return;
  throw new ChecksumError(
    kind === "data" ? "a data block" : kind === "page" ? "an index page" : "a commit",
    toHex(expected),
    toHex(actual),
  );
}

/** Turns content into frames and back (FORMAT.md §5 and §6), on the calling thread. */
export class BlockCoder {
  readonly suite: Suite;
  readonly #aead: Aead | undefined;

  private constructor(suite: Suite, aead: Aead | undefined) {
    this.suite = suite;
    this.#aead = aead;
  }

  static async create(suite: Suite): Promise<BlockCoder> {
    return new BlockCoder(suite, suite.cipher === "none" ? undefined : await loadAead(suite.cipher, suite.blockKey));
  }

  async compress(content: Uint8Array, position: number, packing: Packing): Promise<Plain> {
    let body = content;
    if (packing.codec !== "none" && !(packing.detect && looksRandom(content))) {
      const compressed = (await loadCodec(packing.codec)).compress(content, packing.level);
      if (compressed.length < content.length) body = compressed;
    }
    const bare = sizes.blockHeader + body.length;
    const least = Math.max(bare, Math.ceil(content.length / defaultLimits.expansion)); // L7
    const length = packing.pad ? padme(least) : least;
    const parts = [encodeBlockHeader({ position, length: content.length, storedLength: body.length }), body];
    if (length > bare) parts.push(new Uint8Array(length - bare));
    return {
      codec: body === content ? "none" : packing.codec,
      parts,
      length: length + (this.#aead ? sealOverhead : 0),
    };
  }

  /** Gives the frame header and the block, for a frame whose payload has `trailerLength` more bytes. */
  async seal(kind: BlockKind, plain: Plain, nonce: Uint8Array, trailerLength = 0): Promise<Uint8Array[]> {
    const header = encodeFrameHeader(frameKinds[kind], codecIds[plain.codec], plain.length + trailerLength);
    if (!this.#aead) return [header, ...plain.parts];
    return [header, nonce, ...(await this.#aead.seal(nonce, plain.parts, concatBytes([this.suite.archiveId, header])))];
  }

  /** Writes a whole data or page frame to the start of `job.into`. */
  async sealFrame({ kind, content, position, packing, nonce, into }: SealJob): Promise<Sealed> {
    const plain = await this.compress(content, position, packing);
    const parts = await this.seal(kind, plain, nonce);
    const end = totalLength(parts);
    let at = 0;
    for (const part of parts) {
      if (part === content) into.set(part, at);
      else copyBytes(part, into, at);
      at += part.length;
    }
    for (const part of [...plain.parts, ...parts]) if (part !== content) free(part);
    viewOf(into).setUint32(end, crc32(into.subarray(0, end)), true);
    return { length: end + sizes.crc, hash: await digest(into.subarray(0, end + sizes.crc)) };
  }

  /**
   * Opens the block of a frame that the caller has authenticated. The block ends at `end`. If `room` is just as long
   * as the content, that is put there; the frame may lie in it.
   */
  async open(
    frame: Uint8Array,
    kind: BlockKind,
    limits: Limits,
    end: number = frame.length - sizes.crc,
    room?: Uint8Array,
  ): Promise<Opened> {
    const codecId = checkFrame(frame, kind).codec;
    const codec = nameOf(codecIds, codecId);
    if (!codec) throw new TuckboxError("ERR_UNSUPPORTED", `a block has unknown codec ${codecId}; upgrade Tuckbox`);
    let plain = frame.subarray(sizes.frameHeader, end);
    if (this.#aead) {
      if (plain.length < sealOverhead + sizes.blockHeader) throw new FormatError("malformed block: it is too short");
      plain = await this.#aead.open(plain, concatBytes([this.suite.archiveId, frame.subarray(0, sizes.frameHeader)]));
    }
    const { position, length, storedLength } = decodeBlockHeader(plain, codec !== "none");
    if (kind !== "data" && position !== 0) throw new FormatError(`malformed block: a ${kind} has a position`);
    checkLimit(limits, kind === "data" ? "blockSize" : "pageSize", length);
    checkLimit(limits, "expansion", Math.ceil(length / frame.length));
    const body = plain.subarray(sizes.blockHeader, sizes.blockHeader + storedLength);
    if (room?.length !== length) {
      return { position, codec, content: codec === "none" ? body : (await loadCodec(codec)).decompress(body, length) };
    }
    const source = body.buffer === room.buffer ? copyOf(body) : body;
    const content = codec === "none" ? source : (await loadCodec(codec)).decompress(source, length, room);
    if (content.buffer !== room.buffer) copyBytes(content, room, 0);
    for (const used of [source, content]) if (used.buffer !== frame.buffer && used.buffer !== room.buffer) free(used);
    return { position, codec, content: room };
  }

  /** Opens a data frame against what the block table says of it. Its content goes to the start of `room`, if given. */
  async openData(frame: Uint8Array, place: DataPlace, limits: Limits, room?: Uint8Array): Promise<Opened> {
    await checkHash(frame, place.hash, "data");
    const opened = await this.open(frame, "data", limits, undefined, room?.subarray(0, place.length));
    if (opened.position !== place.position || opened.content.length !== place.length) throw misplaced();
    return opened;
  }
}

/** What the block table says of a data frame. */
export interface DataPlace {
  position: number;
  length: number;
  hash: Uint8Array;
}

/** Rule B7. */
export function misplaced(): FormatError {
  return new FormatError("malformed block: its position or length is not the block table's");
}
