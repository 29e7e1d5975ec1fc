import { fromHex } from "@tuckbox/format/internal";
import { multiply } from "./field.js";
import { kernelHex } from "./kernel-bytes.js";

/** Gives, for each row of `factors`, the sum of the shards times its factors. Shards are of one length. */
export type Kernel = (factors: number[][], shards: Uint8Array[]) => Uint8Array[];

interface KernelExports {
  memory: WebAssembly.Memory;
  multiplyAdd(target: number, source: number, length: number, table: number): void;
}

function simdKernel({ memory, multiplyAdd }: KernelExports): Kernel {
  const source = 256 * 32;
  const tables = new Uint8Array(memory.buffer);
  for (let i = 0; i < source; i++) tables[i] = multiply(i >> 5, (i & 15) << (i & 16 ? 4 : 0));
  return (factors, shards) => {
    const { length } = shards[0];
    const target = (row: number): number => source + (row + 1) * length;
    const missing = target(factors.length) - memory.buffer.byteLength;
    if (missing > 0) memory.grow(Math.ceil(missing / 65_536));
    const heap = new Uint8Array(memory.buffer).fill(0, target(0), target(factors.length));
    for (const [column, shard] of shards.entries()) {
      heap.set(shard, source);
      for (let row = 0; row < factors.length; row++)
        multiplyAdd(target(row), source, length, factors[row][column] * 32);
    }
    return factors.map((_, row) => heap.slice(target(row), target(row + 1)));
  };
}

function plainKernel(): Kernel {
  const products = Uint8Array.from({ length: 65_536 }, (_, i) => multiply(i >> 8, i & 255));
  return (factors, shards) =>
    factors.map((row) => {
      const sum = new Uint8Array(shards[0].length);
      for (const [column, shard] of shards.entries()) {
        const table = row[column] << 8;
        for (let i = 0; i < sum.length; i++) sum[i] ^= products[table | shard[i]];
      }
      return sum;
    });
}

async function instantiate(): Promise<Kernel> {
  try {
    const { instance } = await WebAssembly.instantiate(fromHex(kernelHex.join("")) as Uint8Array<ArrayBuffer>);
    return simdKernel(instance.exports as unknown as KernelExports);
  } catch {
    return plainKernel();
  }
}

let kernel: Promise<Kernel> | undefined;

/** WebAssembly SIMD, or plain JavaScript where that is missing or forbidden. */
export function loadKernel(): Promise<Kernel> {
  kernel ??= instantiate();
  return kernel;
}
