import { compress, decompress, init } from "@bokuweb/zstd-wasm";
import type { Backend } from "./codec.js";

const emptyModule = Uint8Array.of(0, 0x61, 0x73, 0x6d, 1, 0, 0, 0);
const patience = 60_000;

/** `init` never settles if its WebAssembly is forbidden or does not arrive, so both are looked out for here. */
export async function loadZstd(): Promise<Backend> {
  await WebAssembly.compile(emptyModule);
  await new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error("zstd.wasm did not load")), patience);
    init()
      .then(resolve, reject)
      .finally(() => clearTimeout(timer));
  });
  return {
    library: "@bokuweb/zstd-wasm",
    compress: (data, level) => compress(data, level),
    // The library allocates the size that the frame declares, which `checkPreamble` has held to `length`.
    decompress: (body, length) => decompress(body, { defaultHeapSize: length }),
  };
}
