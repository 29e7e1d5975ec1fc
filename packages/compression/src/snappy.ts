import snappyjs from "snappyjs";
import type { Backend } from "./codec.js";
import { numberAt } from "./preamble.js";

/** Adds up the elements of a block, which snappyjs does not hold to the length that the block declares. */
function contentLength(body: Uint8Array): number {
  let at = 1;
  while (body[at - 1] >= 128) at++;
  let length = 0;
  while (at < body.length) {
    const tag = body[at++];
    const type = tag & 3;
    const count = (tag >> 2) + 1;
    if (type === 0) {
      const extra = Math.max(count - 60, 0);
      const literals = extra > 0 ? numberAt(body, at, extra) + 1 : count;
      at += extra + literals;
      length += literals;
    } else {
      at += type === 3 ? 4 : type;
      length += type === 1 ? ((tag >> 2) & 7) + 4 : count;
    }
  }
  if (at !== body.length) throw new RangeError("it is cut short");
  return length;
}

export const snappy: Backend = {
  library: "snappyjs",
  compress: (data) => snappyjs.compress(data),
  decompress(body, length) {
    if (contentLength(body) !== length) throw new RangeError("it decodes to another length");
    return snappyjs.uncompress(body, length);
  },
};
