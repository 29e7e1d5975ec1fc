import type { MessagePort } from "node:worker_threads";

/** Memory that threads can share. */
export function sharedBytes(length: number): Uint8Array {
  return new Uint8Array(new SharedArrayBuffer(length));
}

const { fill } = Buffer.prototype;

/**
 * `to.set(from, at)`, for arrays that do not overlap. V8 copies shared memory in atomic steps, at a tenth of the speed
 * of the memcpy behind `fill`.
 */
export function copyBytes(from: Uint8Array, to: Uint8Array, at: number): void {
  if (from.length < 256 || at + from.length > to.length) to.set(from, at);
  else fill.call(to, from, at, at + from.length);
}

/** A copy in memory of its own, which is not zeroed first. */
export function copyOf(from: Uint8Array): Uint8Array<ArrayBuffer> {
  const to = new Uint8Array(Buffer.allocUnsafeSlow(from.length).buffer);
  copyBytes(from, to, 0);
  return to;
}

/** Smaller arrays may be slices of Node's pool, and are not worth the call. */
const worthFreeing = 16 * 1024;
let nowhere: MessagePort | undefined;

/**
 * Frees the whole buffer of an array that nothing uses any more. Left to the collector, block-sized buffers pile up and
 * each new one is cold memory, which makes a cipher up to twice as slow. What is sent to a closed port is freed at once.
 */
export function free(bytes: Uint8Array): void {
  if (bytes.length < worthFreeing || !(bytes.buffer instanceof ArrayBuffer)) return;
  try {
    if (!nowhere) {
      nowhere = new (process.getBuiltinModule("node:worker_threads").MessageChannel)().port1;
      nowhere.close();
    }
    nowhere.postMessage(undefined, [bytes.buffer]);
  } catch {
    // Some memory cannot be given away. The collector frees that.
  }
}
