// The parts that are used of two libraries that bring no types.

declare module "lz4js" {
  const lz4js: {
    compressBound(length: number): number;
    compressBlock(from: Uint8Array, to: Uint8Array, start: number, length: number, hashTable: Uint32Array): number;
    decompressBlock(from: Uint8Array, to: Uint8Array, start: number, length: number, toStart: number): number;
  };
  export default lz4js;
}

declare module "snappyjs" {
  const snappyjs: {
    compress(data: Uint8Array): Uint8Array;
    uncompress(body: Uint8Array, maxLength: number): Uint8Array;
  };
  export default snappyjs;
}
