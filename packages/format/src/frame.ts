import { equalBytes } from "./bytes.js";
import { type BlockKind, frameKinds, sizes, syncMarker } from "./constants.js";
import { Decoder } from "./decoder.js";
import { Encoder } from "./encoder.js";
import { ChecksumError, FormatError, LimitError } from "./errors.js";
import type { Limits } from "./limits.js";

export type Crc32 = (bytes: Uint8Array) => number;

/** FORMAT.md §5. `length` is the payload's. */
export interface FrameHeader {
  kind: number;
  codec: number;
  reserved: number;
  length: number;
}

/** The bytes of a frame that are not payload. */
export const frameOverhead = 20;

export function encodeFrameHeader(kind: number, codec: number, length: number): Uint8Array {
  return new Encoder(sizes.frameHeader).bytes(syncMarker).u8(kind).u8(codec).u16(0).u64(length).view();
}

/** Gives `undefined` if `bytes` does not start with a frame header. */
export function decodeFrameHeader(bytes: Uint8Array): FrameHeader | undefined {
  if (bytes.length < sizes.frameHeader || !equalBytes(bytes.subarray(0, 4), syncMarker)) return undefined;
  const from = new Decoder(bytes, "frame", 4);
  return { kind: from.u8(), codec: from.u8(), reserved: from.u16(), length: from.u64() };
}

/** Rules F3 to F5, for a whole frame. */
export function checkFrame(frame: Uint8Array, kind: BlockKind): FrameHeader {
  const header = decodeFrameHeader(frame);
  if (header?.reserved !== 0) throw new FormatError("malformed frame: bad sync marker or reserved bytes");
  if (header.kind !== frameKinds[kind]) throw new FormatError(`malformed frame: kind ${header.kind} is not ${kind}`);
  if (header.length !== frame.length - frameOverhead) throw new FormatError("malformed frame: wrong length");
  return header;
}

/** Rule L4. */
export function checkFrameLength(length: number, kind: BlockKind, limits: Limits): void {
  const limit = kind === "data" ? "blockSize" : "pageSize";
  if (length > limits[limit] + Math.floor(limits[limit] / 8) + 65_536)
    throw new LimitError(limit, limits[limit], length);
}

/** Checks the CRC-32 in the last four bytes of a header or frame. */
export function checkCrc(bytes: Uint8Array, what: string, crc32: Crc32): void {
  const expected = new Decoder(bytes, what, bytes.length - sizes.crc).u32();
  const actual = crc32(bytes.subarray(0, -sizes.crc));
  const hex = (crc: number): string => crc.toString(16).padStart(8, "0");
  if (actual !== expected) throw new ChecksumError(what, hex(expected), hex(actual));
}

/** FORMAT.md §6. */
export interface BlockHeader {
  position: number;
  length: number;
  storedLength: number;
}

export function encodeBlockHeader(header: BlockHeader): Uint8Array {
  return new Encoder(sizes.blockHeader).u64(header.position).u32(header.length).u32(header.storedLength).view();
}

/** Decodes the start of a block's plaintext and checks the rest against it (B2, B4, B5, B6). */
export function decodeBlockHeader(plain: Uint8Array, compressed: boolean): BlockHeader {
  const from = new Decoder(plain, "block");
  const header = { position: from.u64(), length: from.u32(), storedLength: from.u32() };
  if (header.length === 0 || header.storedLength === 0) from.fail("it is empty");
  from.skip(header.storedLength);
  if (compressed ? header.storedLength >= header.length : header.storedLength !== header.length) {
    from.fail("its stored length does not suit its codec");
  }
  for (let i = from.at; i < plain.length; i++) if (plain[i] !== 0) from.fail("its padding is not zero");
  return header;
}

/** The Padmé length for `length` bytes (FORMAT.md §14). */
export function padme(length: number): number {
  const exponent = 31 - Math.clz32(length);
  const step = 2 ** Math.max(0, exponent - (32 - Math.clz32(exponent)));
  return Math.ceil(length / step) * step;
}
