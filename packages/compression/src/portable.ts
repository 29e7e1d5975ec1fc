import type { BrotliLibrary } from "./brotli.js";
import type { Loaders } from "./codec.js";

export const loaders: Loaders = {
  zstd: async () => (await import("./zstd.js")).loadZstd(),
  lz4: async () => (await import("./lz4.js")).lz4,
  deflate: async () => (await import("./deflate.js")).deflate,
  async brotli() {
    const [{ brotliOf }, library] = await Promise.all([import("./brotli.js"), import("brotli-wasm")]);
    return brotliOf(await (library.default as unknown as Promise<BrotliLibrary>));
  },
  snappy: async () => (await import("./snappy.js")).snappy,
};
