import lz4js from "lz4js";
import type { Backend } from "./codec.js";

/** Where the last sequence of a block starts, in the block and in the content, and where the content ends. */
interface Outline {
  lastToken: number;
  lastLiterals: number;
  length: number;
}

/** Walks the sequences without copying anything. lz4js itself checks nothing. */
function outline(body: Uint8Array): Outline {
  let at = 0;
  let length = 0;
  const extend = (count: number): number => {
    let more = count === 15 ? 255 : 0;
    let sum = count;
    while (more === 255) {
      more = body[at++];
      sum += more;
    }
    return sum;
  };
  for (;;) {
    const lastToken = at++;
    const literals = extend(body[lastToken] >> 4);
    at += literals;
    length += literals;
    if (at === body.length) return { lastToken, lastLiterals: length - literals, length };
    if (!(at + 2 < body.length)) throw new RangeError("it is cut short");
    const distance = body[at++] | (body[at++] << 8);
    if (distance === 0 || distance > length) throw new RangeError("a match lies outside the content");
    length += 4 + extend(body[lastToken] & 15);
  }
}

/** Writes a last sequence at `start`, and tells where it ends. */
function writeLiterals(body: Uint8Array, start: number, literals: Uint8Array): number {
  let at = start;
  body[at++] = Math.min(literals.length, 15) << 4;
  for (let rest = literals.length - 15; rest >= 0; rest -= 255) body[at++] = Math.min(rest, 255);
  body.set(literals, at);
  return at + literals.length;
}

const hashTable = new Uint32Array(2 ** 16);

export const lz4: Backend = {
  library: "lz4js",
  compress(data) {
    // lz4js may start a match 10 bytes before the end, where LZ4 demands 12. So it never sees the last two bytes,
    // and the closing literals are written again with them.
    const body = new Uint8Array(lz4js.compressBound(data.length));
    const written = lz4js.compressBlock(data, body, 0, data.length - 2, hashTable.fill(0));
    const { lastToken = 0, lastLiterals = 0 } = written > 0 ? outline(body.subarray(0, written)) : {};
    return body.subarray(0, writeLiterals(body, lastToken, data.subarray(lastLiterals)));
  },
  decompress(body, length) {
    if (outline(body).length !== length) throw new RangeError("it decodes to another length");
    const content = new Uint8Array(length);
    lz4js.decompressBlock(body, content, 0, body.length, 0);
    return content;
  },
};
