import { createRequire } from "node:module";
import * as zstd from "@bokuweb/zstd-wasm";
import { deflateSync } from "fflate";

interface Compressor {
  compress(content: Uint8Array, options?: object): Uint8Array;
}

const require = createRequire(import.meta.url);
const brotli: Compressor = require("brotli-wasm");
const lz4: Compressor = require("lz4-wasm-nodejs");
const snappy: Compressor = require("snappyjs");
await zstd.init();

// All are JavaScript or WebAssembly at exact versions: node:zlib's output differs between machines.
const compressors: Record<string, (content: Buffer) => Uint8Array> = {
  zstd: (content) => zstd.compress(content, 3),
  // This library puts the content's length in front of the block.
  lz4: (content) => lz4.compress(content).subarray(4),
  deflate: (content) => deflateSync(content, { level: 6 }),
  brotli: (content) => brotli.compress(content, { quality: 5 }),
  snappy: (content) => snappy.compress(content),
};

export const CODECS: string[] = Object.keys(compressors);

export function compress(codec: string, content: Buffer): Buffer {
  if (codec === "none") return content;
  if (!CODECS.includes(codec)) throw new Error(`there is no codec called ${codec}`);
  return Buffer.from(compressors[codec](content));
}
