import type { Backend } from "./codec.js";

export type BrotliLibrary = Pick<typeof import("brotli-wasm"), "compress" | "DecompressStream">;

const finished = 1;

export function brotliOf(library: BrotliLibrary): Backend {
  return {
    library: "brotli-wasm",
    compress: (data, level) => library.compress(data, { quality: level }),
    decompress(body, length) {
      const stream = new library.DecompressStream();
      try {
        const result = stream.decompress(body, length + 1);
        const { code, buf } = result;
        result.free();
        if (code !== finished) throw new RangeError("it is cut short, or decodes to more");
        return buf;
      } finally {
        stream.free();
      }
    },
  };
}
