import type { Backend, Loaders } from "./codec.js";

// An `import` of a built-in or CommonJS module does extra work to find its exports, which costs start-up time.
function loadZlib(): typeof import("node:zlib") {
  return process.getBuiltinModule("node:zlib");
}

function require(name: string): ReturnType<NodeJS.Require> {
  return process.getBuiltinModule("node:module").createRequire(import.meta.filename ?? import.meta.url)(name);
}

/** What Node 22.15 added to `node:zlib`. */
interface ZlibZstd {
  zstdCompressSync(data: Uint8Array, options: object): Uint8Array;
  zstdDecompressSync(body: Uint8Array, options: object): Uint8Array;
  constants: { ZSTD_c_compressionLevel: number };
}

/** Room for the whole result in one buffer, so that `node:zlib` joins nothing. */
function roomFor(length: number): { chunkSize: number } {
  return { chunkSize: Math.max(length + 1, 64) };
}

function bounded(length: number): { chunkSize: number; maxOutputLength: number } {
  return { ...roomFor(length), maxOutputLength: Math.max(length, 1) };
}

function zlibZstd(): Backend | undefined {
  // Node.js says whether it has zstd, which spares loading `node:zlib` in vain. Bun and Deno have to be asked.
  const { zstd, bun, deno } = process.versions;
  const zlib = (zstd ?? bun ?? deno) ? loadZlib() : {};
  if (!("zstdCompressSync" in zlib)) return undefined;
  const { zstdCompressSync, zstdDecompressSync, constants } = zlib as unknown as ZlibZstd;
  return {
    library: "node:zlib",
    compress: (data, level) =>
      zstdCompressSync(data, {
        ...roomFor(data.length + (data.length >> 7) + 512),
        params: { [constants.ZSTD_c_compressionLevel]: level },
      }),
    decompress: (body, length) => zstdDecompressSync(body, bounded(length)),
  };
}

function napiZstd(): Backend {
  // The package's binding.js only passes this file on, which takes as long again as loading it.
  const { CCtx, DCtx, compressBound } = require("zstd-napi/build/Release/binding.node");
  const compressor = new CCtx();
  const decompressor = new DCtx();
  let scratch = Buffer.alloc(0);
  return {
    library: "zstd-napi",
    compress(data, level) {
      const bound = compressBound(data.length);
      const room = bound <= scratch.length ? scratch : Buffer.allocUnsafeSlow(bound);
      if (bound < 2 ** 23) scratch = room;
      const body = Buffer.allocUnsafeSlow(compressor.compress(room, data, level));
      room.copy(body);
      return body;
    },
    decompress(body, length, content = Buffer.allocUnsafeSlow(length)) {
      return content.subarray(0, decompressor.decompress(content, body));
    },
  };
}

/** The add-on puts the content's length, as a u32, before each block. */
function napiLz4(): Backend {
  const { compressSync, uncompressSync } = require("lz4-napi");
  return {
    library: "lz4-napi",
    compress: (data) => compressSync(Buffer.from(data.buffer, data.byteOffset, data.length)).subarray(4),
    decompress(body, length) {
      const prefixed = Buffer.allocUnsafe(4 + body.length);
      prefixed.set(body, prefixed.writeUInt32LE(length));
      return uncompressSync(prefixed);
    },
  };
}

function zlibDeflate(): Backend {
  const zlib = loadZlib();
  return {
    library: "node:zlib",
    compress: (data, level) => zlib.deflateRawSync(data, { level, ...roomFor(data.length) }),
    decompress: (body, length) => zlib.inflateRawSync(body, bounded(length)),
  };
}

function zlibBrotli(): Backend {
  const zlib = loadZlib();
  const { BROTLI_PARAM_QUALITY, BROTLI_PARAM_SIZE_HINT } = zlib.constants;
  return {
    library: "node:zlib",
    compress: (data, level) =>
      zlib.brotliCompressSync(data, {
        ...roomFor(data.length),
        params: { [BROTLI_PARAM_QUALITY]: level, [BROTLI_PARAM_SIZE_HINT]: data.length },
      }),
    decompress: (body, length) => zlib.brotliDecompressSync(body, bounded(length)),
  };
}

/** Gives `undefined` if the portable path is asked for, or an optional add-on is missing or does not load. */
function native(load: () => Backend | undefined): Backend | undefined {
  if (process.env.TUCKBOX_PORTABLE === "1") return undefined;
  try {
    return load();
  } catch {
    return undefined;
  }
}

export const loaders: Loaders = {
  // The add-on keeps its contexts, where `node:zlib` makes one for each block and leaves it to the collector.
  zstd: async () => native(napiZstd) ?? native(zlibZstd) ?? (await import("./zstd.js")).loadZstd(),
  lz4: async () => native(napiLz4) ?? (await import("./lz4.js")).lz4,
  deflate: async () => native(zlibDeflate) ?? (await import("./deflate.js")).deflate,
  // The package's ES module fetches its WebAssembly, which Node cannot do from a file.
  brotli: async () => native(zlibBrotli) ?? (await import("./brotli.js")).brotliOf(require("brotli-wasm")),
  snappy: async () => (await import("./snappy.js")).snappy,
};
