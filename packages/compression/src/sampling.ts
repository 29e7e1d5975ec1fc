/** Random bytes give a χ² of 255 ± 23, and pass this about once in 10,000 blocks. */
const maxChiSquare = 350;

const counts = /* @__PURE__ */ new Int32Array(256);
/** A hash table of the positions of words, each plus 1. */
let positions = /* @__PURE__ */ new Int32Array(0);

function isEven(block: Uint8Array, step: number): boolean {
  counts.fill(0);
  let total = 0;
  for (let at = 0; at + 4 <= block.length; at += step, total += 4) {
    counts[block[at]]++;
    counts[block[at + 1]]++;
    counts[block[at + 2]]++;
    counts[block[at + 3]]++;
  }
  let squares = 0;
  for (let i = 0; i < 256; i++) squares += counts[i] * counts[i];
  return (squares * 256) / total - total < maxChiSquare;
}

/**
 * Notes every word in a stretch of `step` bytes at the start and another in the middle. Wherever else such a stretch
 * occurs, at whatever distance, one of the words that are `step` apart falls into it.
 */
function hasRepeat(block: Uint8Array, step: number): boolean {
  const view = new DataView(block.buffer, block.byteOffset, block.length);
  const shift = Math.clz32(step * 8);
  const size = 2 ** (32 - shift);
  if (positions.length < size) positions = new Int32Array(size);
  const table = positions.fill(0, 0, size);
  for (let i = 0; i < 2 * step; i++) {
    const at = i < step ? i : (block.length >> 1) + i - step;
    let slot = Math.imul(view.getInt32(at, true), 0x9e3779b1) >>> shift;
    while (table[slot] !== 0) {
      if (view.getInt32(table[slot] - 1, true) === view.getInt32(at, true)) return true;
      slot = (slot + 1) & (size - 1);
    }
    table[slot] = at + 1;
  }
  for (let at = 0; at + 4 <= block.length; at += step) {
    const word = view.getInt32(at, true);
    for (let slot = Math.imul(word, 0x9e3779b1) >>> shift; table[slot] !== 0; slot = (slot + 1) & (size - 1)) {
      if (table[slot] - 1 !== at && view.getInt32(table[slot] - 1, true) === word) return true;
    }
  }
  return false;
}

/**
 * Tells from a sample that no codec would shrink a block: its bytes are evenly spread, and it does not repeat itself.
 * The answer depends on the bytes alone.
 */
export function looksRandom(block: Uint8Array): boolean {
  if (block.length < 4096) return false;
  // Text is told at once. Random bytes fail this once in 2^64 blocks.
  let bits = 0;
  for (let i = 0; i < 64; i++) bits |= block[i * (block.length >> 6)];
  if (bits < 0x80) return false;
  // Odd, so that the samples do not keep to one field of records whose size is a power of two.
  const step = Math.floor(Math.min(Math.sqrt(block.length), block.length / 512)) | 1;
  return isEven(block, step) && !hasRepeat(block, step);
}
