import { copyBytes } from "@tuckbox/block/internal";
import { fromHex } from "@tuckbox/format/internal";
import { kernelHex } from "./kernel-bytes.js";

// Changing the limit or the table stops new writers from finding the chunks that old ones stored.
/** A hash is below this once in 32 KiB. */
const limit = 2 ** 17;
const gear = new Int32Array(256);
for (let i = 0, state = 0x7475636b; i < gear.length; i++) {
  state ^= state << 13;
  state ^= state >>> 17;
  state ^= state << 5;
  gear[i] = state;
}

/** Each step shifts out what is this far back, so a cut depends on these bytes alone. */
const reach = 32;

/** How much is copied to the kernel's memory at a time. */
const stretch = 8192;

interface Kernel {
  heap: Uint8Array;
  skip(at: number, end: number, hash: number, limit: number): number;
}

/** `null` where WebAssembly is missing or forbidden. */
let kernel: Kernel | null | undefined;

function loadKernel(): Kernel | null {
  try {
    const module = new WebAssembly.Module(fromHex(kernelHex.join("")) as Uint8Array<ArrayBuffer>);
    const { memory, skip } = new WebAssembly.Instance(module).exports;
    const { buffer } = memory as WebAssembly.Memory;
    const table = new DataView(buffer);
    for (let i = 0; i < gear.length; i++) table.setInt32(4 * i, gear[i], true);
    return { heap: new Uint8Array(buffer), skip: skip as Kernel["skip"] };
  } catch {
    return null;
  }
}

function hashBefore(window: Uint8Array, end: number): number {
  let hash = 0;
  for (let at = end - reach; at < end; at++) hash = ((hash << 1) + gear[window[at]]) | 0;
  return hash;
}

/** Gives a place before which there is no cut, and which is close to the first if there is a kernel. */
function skipAhead(window: Uint8Array, start: number, end: number): number {
  if (kernel === undefined) kernel = loadKernel();
  const base = gear.byteLength;
  let at = start;
  while (kernel && end - at >= 4) {
    const length = Math.min(stretch, (end - at) & ~3);
    copyBytes(window.subarray(at, at + length), kernel.heap, base);
    const skipped = kernel.skip(base, base + length, hashBefore(window, at), limit) - base;
    at += skipped;
    if (skipped < length) break;
  }
  return at;
}

/** The first place after `start` where a gear hash says to cut, or else `end`. At least 32 bytes come before `start`. */
export function contentCut(window: Uint8Array, start: number, end: number): number {
  let at = skipAhead(window, start, end);
  for (let hash = hashBefore(window, at); at < end; ) {
    hash = ((hash << 1) + gear[window[at++]]) | 0;
    if (hash >>> 0 < limit) break;
  }
  return at;
}
