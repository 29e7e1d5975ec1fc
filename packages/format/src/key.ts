import { stringOfCodes } from "./bytes.js";
import { FormatError, UsageError } from "./errors.js";

/** A table key, held as a string of one character for each byte, so that `<` sorts as the format does. */
export type Key = string;

/** `be64` of FORMAT.md §2. */
export function numberToKey(value: number): Key {
  const high = Math.floor(value / 2 ** 32);
  const low = value >>> 0;
  // biome-ignore format: four bytes a line
  return String.fromCharCode(
    high >>> 24, (high >>> 16) & 255, (high >>> 8) & 255, high & 255,
    low >>> 24, (low >>> 16) & 255, (low >>> 8) & 255, low & 255,
  );
}

function be32At(key: Key, at: number): number {
  return (
    key.charCodeAt(at) * 2 ** 24 +
    (key.charCodeAt(at + 1) << 16) +
    (key.charCodeAt(at + 2) << 8) +
    key.charCodeAt(at + 3)
  );
}

export function keyToNumber(key: Key, start = 0): number {
  const value = be32At(key, start) * 2 ** 32 + be32At(key, start + 4);
  if (value > Number.MAX_SAFE_INTEGER) throw new FormatError("malformed page: a key is above 2^53 - 1");
  return value;
}

const beyondAscii = /[^\0-\x7f]/;
const utf8Sequences =
  /(?:[\xc2-\xdf][\x80-\xbf]|(?:\xe0[\xa0-\xbf]|[\xe1-\xec\xee\xef][\x80-\xbf]|\xed[\x80-\x9f])[\x80-\xbf]|(?:\xf0[\x90-\xbf]|[\xf1-\xf3][\x80-\xbf]|\xf4[\x80-\x8f])[\x80-\xbf]{2})|([\x80-\xff])/g;
const utf8Decoder = new TextDecoder("utf-8", { ignoreBOM: true });
const utf8Encoder = new TextEncoder();

function bytesOfKey(key: Key): Uint8Array {
  const bytes = new Uint8Array(key.length);
  for (let i = 0; i < key.length; i++) bytes[i] = key.charCodeAt(i);
  return bytes;
}

export function keyToPath(key: Key): string {
  if (!beyondAscii.test(key)) return key;
  return key.replace(utf8Sequences, (sequence: string, stray?: string) =>
    stray ? String.fromCharCode(0xdc00 + stray.charCodeAt(0)) : utf8Decoder.decode(bytesOfKey(sequence)),
  );
}

export function pathToKey(path: string): Key {
  if (!beyondAscii.test(path)) return path;
  return path.replace(/(\p{Surrogate})|[^\0-\x7f\p{Surrogate}]+/gu, (text: string, lone?: string) => {
    if (!lone) return stringOfCodes(utf8Encoder.encode(text));
    const byte = lone.charCodeAt(0) - 0xdc00;
    if (byte < 0x80 || byte > 0xff) throw new UsageError(`the path ${JSON.stringify(path)} has a lone surrogate`);
    return String.fromCharCode(byte);
  });
}

/**
 * Turns the bytes of a name into a string without loss: UTF-8 is decoded, and each byte that is not part of
 * valid UTF-8 becomes the lone surrogate U+DC00 plus that byte.
 */
export function bytesToPath(bytes: Uint8Array): string {
  return keyToPath(stringOfCodes(bytes));
}

/** The inverse of {@link bytesToPath}. */
export function pathToBytes(path: string): Uint8Array {
  return bytesOfKey(pathToKey(path));
}

const badComponent = /\0|(?:^|\/)\.{0,2}(?:\/|$)/;

/** Rule N1: no NUL, and no component that is empty, `.` or `..`. */
export function isValidPath(path: string): boolean {
  return !badComponent.test(path);
}

/** The path of the directory above; empty at the top. */
export function parentOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf("/")));
}

/** Whether a path is directly inside the directory whose path, with its slash, is `prefix`; empty for the top. */
export function isDirectlyIn(prefix: string, path: string): boolean {
  return path.startsWith(prefix) && !path.includes("/", prefix.length);
}
