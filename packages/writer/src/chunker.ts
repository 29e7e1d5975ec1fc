import { contentCut } from "./gear.js";

/**
 * Says how long the next chunk is, from `start` in a window that holds bytes up to `end`; negative for a hole.
 * Unless the file ends at `end`, at least {@link lookahead} bytes are there.
 */
export type Chunker = (window: Uint8Array, start: number, end: number, last: boolean) => number;

// Changing any of these stops new writers from finding the chunks that old ones stored.
const shortest = 32 * 1024;
export const longestChunk: number = 256 * 1024;
/** What is left of a file stays whole up to this length, so most files are hashed only once. */
export const longestRest: number = 128 * 1024;
const shortestHole = 16 * 1024;
const probeStep = shortestHole / 2;

export const lookahead: number = longestChunk + 2 * shortestHole;

/** Where the zeros from `start` on end. The window must be aligned to four bytes. */
function endOfZeros(window: Uint8Array, start: number, end: number): number {
  let at = start;
  while (at < end && window[at] === 0 && (at - start < 64 || at % 4 !== 0)) at++;
  if (at === end || window[at] !== 0) return at;
  const words = new Int32Array(window.buffer, window.byteOffset, end >>> 2);
  let word = at >>> 2;
  while (word < words.length && words[word] === 0) word++;
  for (at = word * 4; at < end && window[at] === 0; ) at++;
  return at;
}

/** Chunks of about 64 KiB that end where the content says, and holes for runs of 16 KiB of zeros or more. */
export const contentDefinedChunks: Chunker = (window, start, end, last) => {
  const zeros = endOfZeros(window, start, end) - start;
  // A run that may go on leaves enough behind to be recognized again.
  if (zeros >= shortestHole) return start + zeros === end && !last ? shortestHole - zeros : -zeros;
  const cut =
    last && end - start <= longestRest
      ? end
      : contentCut(window, start + shortest, Math.min(end, start + longestChunk));
  for (let probe = start + probeStep; probe < Math.min(end, cut + probeStep); probe += probeStep) {
    if (window[probe] !== 0) continue;
    let from = probe;
    while (from > start && window[from - 1] === 0) from--;
    if (from < cut && endOfZeros(window, probe, Math.min(end, from + shortestHole)) - from >= shortestHole)
      return from - start;
  }
  return cut - start;
};

/** The chunks of CANONICAL.md. `size` is at most {@link longestChunk}. */
export function fixedChunks(size: number): Chunker {
  return (window, start, end) => {
    const stop = Math.min(end, start + size);
    return endOfZeros(window, start, stop) === stop ? start - stop : stop - start;
  };
}
