import { UsageError } from "./errors.js";

const wide = new DataView(new ArrayBuffer(8));
const utf8 = new TextEncoder();

/** UTF-8, refusing the strings that `TextEncoder` would silently alter. */
export function encodeText(text: string): Uint8Array {
  if (/\p{Surrogate}/u.test(text)) throw new UsageError("text with a lone surrogate cannot be stored as UTF-8");
  return utf8.encode(text);
}

/** Writes the encodings of FORMAT.md §2 to a buffer that grows. */
export class Encoder {
  #data: Uint8Array;
  /** Set it lower to drop what was written last. */
  length = 0;

  constructor(capacity = 64) {
    this.#data = new Uint8Array(capacity);
  }

  #grow(length: number): void {
    const grown = new Uint8Array(Math.max(this.#data.length * 2, this.length + length));
    grown.set(this.#data);
    this.#data = grown;
  }

  #reserve(length: number): number {
    if (this.length + length > this.#data.length) this.#grow(length);
    this.length += length;
    return this.length - length;
  }

  u8(value: number): this {
    const at = this.#reserve(1);
    this.#data[at] = value;
    return this;
  }

  u16(value: number): this {
    return this.u8(value).u8(value >>> 8);
  }

  u32(value: number): this {
    const at = this.#reserve(4);
    for (let i = 0; i < 4; i++) this.#data[at + i] = value >>> (8 * i);
    return this;
  }

  u64(value: number): this {
    return this.u32(value >>> 0).u32(Math.floor(value / 2 ** 32));
  }

  /** The low 64 bits, so it serves signed and unsigned values. */
  i64(value: bigint): this {
    wide.setBigInt64(0, value, true);
    return this.u32(wide.getUint32(0, true)).u32(wide.getUint32(4, true));
  }

  varint(value: number): this {
    if (!Number.isSafeInteger(value) || value < 0)
      throw new UsageError(`${value} is not a whole number from 0 to 2^53 - 1`);
    let at = this.#reserve(8);
    let rest = value;
    for (; rest >= 0x80; rest = Math.floor(rest / 0x80)) this.#data[at++] = (rest & 0x7f) | 0x80;
    this.#data[at] = rest;
    this.length = at + 1;
    return this;
  }

  svarint(value: number): this {
    return this.varint(value < 0 ? -2 * value - 1 : 2 * value);
  }

  bytes(bytes: Uint8Array): this {
    const at = this.#reserve(bytes.length);
    this.#data.set(bytes, at);
    return this;
  }

  /** The characters of `key` from `start` on, as one byte each. */
  key(key: string, start = 0): this {
    const at = this.#reserve(key.length - start) - start;
    for (let i = start; i < key.length; i++) this.#data[at + i] = key.charCodeAt(i);
    return this;
  }

  blob(bytes: Uint8Array): this {
    return this.varint(bytes.length).bytes(bytes);
  }

  text(text: string): this {
    return this.blob(encodeText(text));
  }

  time(nanoseconds: bigint): this {
    const seconds = Number(nanoseconds / 1_000_000_000n);
    const rest = Number(nanoseconds % 1_000_000_000n);
    return rest < 0 ? this.svarint(seconds - 1).varint(rest + 1e9) : this.svarint(seconds).varint(rest);
  }

  /** What was written, without a copy: valid until `length` is lowered. */
  view(start = 0, end: number = this.length): Uint8Array {
    return this.#data.subarray(start, end);
  }
}
