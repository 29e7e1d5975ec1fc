import { UsageError } from "./errors.js";

/** A stretch of bytes. In a file, it is counted from the first. */
export interface ByteRange {
  offset: number;
  length: number;
}

const digits = Uint8Array.from("0123456789abcdef", (digit) => digit.charCodeAt(0));
const ascii = new TextDecoder();
const hashDigits = new Uint8Array(64);

export function toHex(bytes: Uint8Array): string {
  const codes = bytes.length === 32 ? hashDigits : new Uint8Array(bytes.length * 2);
  for (let i = 0; i < bytes.length; i++) {
    codes[2 * i] = digits[bytes[i] >> 4];
    codes[2 * i + 1] = digits[bytes[i] & 15];
  }
  return ascii.decode(codes);
}

export function fromHex(hex: string): Uint8Array {
  if (hex.length % 2 !== 0 || /[^0-9a-f]/i.test(hex)) throw new UsageError("expected pairs of hexadecimal digits");
  const bytes = new Uint8Array(hex.length / 2);
  for (let i = 0; i < bytes.length; i++) bytes[i] = Number.parseInt(hex.slice(2 * i, 2 * i + 2), 16);
  return bytes;
}

/** A string with one character for each byte. */
export function stringOfCodes(codes: Uint8Array): string {
  // Only ASCII decodes to a character a byte without a replacement.
  const text = ascii.decode(codes);
  if (text.length === codes.length && !text.includes("\ufffd")) return text;
  const step = 8192;
  if (codes.length <= step) return String.fromCharCode.apply(null, codes as unknown as number[]);
  const parts: string[] = [];
  for (let i = 0; i < codes.length; i += step) parts.push(stringOfCodes(codes.subarray(i, i + step)));
  return parts.join("");
}

export function totalLength(parts: readonly Uint8Array[]): number {
  let length = 0;
  for (const part of parts) length += part.length;
  return length;
}

/** Always gives a fresh array. */
export function concatBytes(parts: readonly Uint8Array[]): Uint8Array<ArrayBuffer> {
  const joined = new Uint8Array(totalLength(parts));
  let at = 0;
  for (const part of parts) {
    joined.set(part, at);
    at += part.length;
  }
  return joined;
}

/** Takes the same time wherever the arrays differ, so it is fit for MACs. */
export function equalBytes(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false;
  let difference = 0;
  for (let i = 0; i < a.length; i++) difference |= a[i] ^ b[i];
  return difference === 0;
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
