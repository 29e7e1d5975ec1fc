import type { CompressingCodec } from "./codec.js";

const maxZstdWindow = 2 ** 26;

/** The little-endian number in `count` bytes at `at`, or NaN if they are not all there. */
export function numberAt(bytes: Uint8Array, at: number, count: number): number {
  let value = 0;
  for (let i = count - 1; i >= 0; i--) value = value * 256 + bytes[at + i];
  return value;
}

/** RFC 8878 §3.1.1. Walking the blocks finds a missing end, which not every library reports. */
function checkZstdFrame(body: Uint8Array, length: number): void {
  if (numberAt(body, 0, 4) !== 0xfd2fb528) throw new RangeError("it is not a Zstandard frame");
  const descriptor = body[4];
  const singleSegment = (descriptor >> 5) & 1;
  let at = 5;
  if (!singleSegment) {
    const window = 2 ** (10 + (body[at] >> 3)) * (1 + (body[at] & 7) / 8);
    if (window > maxZstdWindow) throw new RangeError("its window is above 64 MiB");
    at++;
  }
  at += [0, 1, 2, 4][descriptor & 3];
  const sizeBytes = [singleSegment, 2, 4, 8][descriptor >> 6];
  const size = numberAt(body, at, sizeBytes) + (sizeBytes === 2 ? 256 : 0);
  if (sizeBytes > 0 && size !== length) throw new RangeError(`its frame declares ${size} bytes`);
  at += sizeBytes;
  for (let last = 0; !last; ) {
    if (at + 3 > body.length) throw new RangeError("it is cut short");
    const header = numberAt(body, at, 3);
    const isRun = ((header >> 1) & 3) === 1;
    last = header & 1;
    at += 3 + (isRun ? 1 : header >> 3);
  }
  if (at + (descriptor & 4) !== body.length) throw new RangeError("it is not exactly one frame");
}

/** Refuses a body that would make a library allocate by what it declares, or that libraries would disagree on. */
export function checkPreamble(name: CompressingCodec, body: Uint8Array, length: number): void {
  if (name === "zstd") checkZstdFrame(body, length);
  // RFC 7932 §9.1 forbids this pattern; some decoders take it to announce a window of up to 1 GiB.
  if (name === "brotli" && (body[0] & 0x7f) === 0x11) throw new RangeError("its window is above 16 MiB");
}
