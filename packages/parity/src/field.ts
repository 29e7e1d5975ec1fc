// GF(256) with the polynomial 0x11d (PARITY.md §3). Addition is XOR.

const powers = new Uint8Array(510);
const logarithms = new Uint8Array(256);
for (let i = 0, value = 1; i < 255; i++, value = (value << 1) ^ (value & 0x80 ? 0x11d : 0)) {
  powers[i] = powers[i + 255] = value;
  logarithms[value] = i;
}

export function multiply(a: number, b: number): number {
  return a === 0 || b === 0 ? 0 : powers[logarithms[a] + logarithms[b]];
}

export function reciprocal(a: number): number {
  return powers[255 - logarithms[a]];
}
