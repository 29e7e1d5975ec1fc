import { type DeflateOptions, deflateSync, Inflate } from "fflate";
import type { Backend } from "./codec.js";

export const deflate: Backend = {
  library: "fflate",
  compress: (data, level) => deflateSync(data, { level: level as DeflateOptions["level"] }),
  decompress(body, length) {
    const content = new Uint8Array(length);
    let filled = 0;
    const stream = new Inflate((piece) => {
      if (filled + piece.length > length) throw new RangeError("it decodes to more");
      content.set(piece, filled);
      filled += piece.length;
    });
    // fflate has no bound on its output. A byte grows at most 1,032-fold, so a step gives at most 4 × `length`.
    const step = Math.max(256, length >> 8);
    for (let at = 0; at < body.length; at += step) stream.push(body.subarray(at, at + step), at + step >= body.length);
    return content.subarray(0, filled);
  },
};
