import { FormatError } from "./errors.js";

const utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** Reads the encodings of FORMAT.md §2 from a stretch of bytes, and enforces rules E1 to E6. */
export class Decoder {
  readonly data: Uint8Array;
  readonly what: string;
  readonly end: number;
  at: number;

  /** `what` names the structure in errors. */
  constructor(data: Uint8Array, what: string, start = 0, end: number = data.length) {
    this.data = data;
    this.what = what;
    this.at = start;
    this.end = end;
  }

  fail(reason: string): never {
    throw new FormatError(`malformed ${this.what}: ${reason}`);
  }

  /** Steps over `length` bytes and tells where they start. */
  skip(length: number): number {
    const { at } = this;
    if (length > this.end - at) this.fail("a field runs past its end");
    this.at = at + length;
    return at;
  }

  u8(): number {
    if (this.at >= this.end) this.fail("a field runs past its end");
    return this.data[this.at++];
  }

  u16(): number {
    return this.u8() + this.u8() * 0x100;
  }

  u32(): number {
    return this.u16() + this.u16() * 0x10000;
  }

  /** Rounds above 2^53, where no length or offset of a real file can match it. */
  u64(): number {
    const low = this.u32();
    const high = this.u32();
    return high === 0 ? low : low + high * 2 ** 32;
  }

  wideU64(): bigint {
    const low = this.u32();
    const high = this.u32();
    return high === 0 ? BigInt(low) : (BigInt(high) << 32n) + BigInt(low);
  }

  i64(): bigint {
    return BigInt.asIntN(64, this.wideU64());
  }

  varint(): number {
    const { data, end } = this;
    let value = 0;
    // Up to 31 bits are gathered as an integer, which is far cheaper to store than a double.
    for (let shift = 0; ; shift += 7) {
      if (this.at >= end) this.fail("a field runs past its end");
      const byte = data[this.at++];
      if (shift === 49 && byte > 15) this.fail("a number is above 2^53 - 1");
      if (byte === 0 && shift > 0) this.fail("a number is not in its shortest form");
      value =
        shift < 28 || (shift === 28 && byte < 8)
          ? value | ((byte & 0x7f) << shift)
          : value + (byte & 0x7f) * 2 ** 28 * (1 << (shift - 28));
      if (byte < 0x80) return value;
    }
  }

  svarint(): number {
    const value = this.varint();
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  }

  /** A copy, which the caller may keep or change. */
  bytes(length: number): Uint8Array {
    const start = this.skip(length);
    const copy = new Uint8Array(length);
    if (length > 64) copy.set(this.data.subarray(start, start + length));
    else for (let i = 0; i < length; i++) copy[i] = this.data[start + i];
    return copy;
  }

  blob(): Uint8Array {
    return this.bytes(this.varint());
  }

  text(): string {
    const bytes = this.blob();
    try {
      return utf8.decode(bytes);
    } catch {
      return this.fail("text is not UTF-8");
    }
  }

  #nanoseconds(): number {
    const nanoseconds = this.varint();
    return nanoseconds > 999_999_999 ? this.fail("a time has more than 999,999,999 nanoseconds") : nanoseconds;
  }

  /** In nanoseconds since 1970. */
  time(): bigint {
    return BigInt(this.svarint()) * 1_000_000_000n + BigInt(this.#nanoseconds());
  }

  skipTime(): void {
    this.varint();
    this.#nanoseconds();
  }

  /** Asserts that everything has been read. */
  finish(): void {
    if (this.at !== this.end) this.fail("bytes are left over");
  }
}
