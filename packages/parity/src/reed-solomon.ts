import { multiply, reciprocal } from "./field.js";
import type { Kernel } from "./kernel.js";

/** A Cauchy matrix: every square part of it can be inverted, so any n parity shards restore any n data shards. */
function factor(row: number, column: number): number {
  return reciprocal((255 - row) ^ column);
}

/** The first `rows` parity shards of one stripe. */
export function encodeStripe(kernel: Kernel, data: Uint8Array[], rows: number): Uint8Array[] {
  const factors = Array.from({ length: rows }, (_, row) => data.map((_, column) => factor(row, column)));
  return kernel(factors, data);
}

/** Restores the data shards at the columns `lost`, from at least as many parity shards, which are keyed by row. */
export function decodeStripe(
  kernel: Kernel,
  data: Uint8Array[],
  lost: number[],
  parity: Map<number, Uint8Array>,
): Uint8Array[] {
  const rows = [...parity.keys()].slice(0, lost.length);
  // Each row is an equation over the data shards and then the parity shards, whose terms sum to 0.
  const equations = rows.map((row) => [
    ...data.map((_, column) => factor(row, column)),
    ...rows.map((other) => Number(other === row)),
  ]);
  // Gauss-Jordan elimination. In a Cauchy matrix no pivot is 0.
  for (const [i, column] of lost.entries()) {
    const scale = reciprocal(equations[i][column]);
    const pivot = equations[i].map((term) => multiply(term, scale));
    for (const [j, equation] of equations.entries()) {
      equations[j] = j === i ? pivot : equation.map((term, at) => term ^ multiply(equation[column], pivot[at]));
    }
  }
  for (const [i, column] of lost.entries()) equations[i][column] = 0;
  return kernel(equations, [...data, ...rows.map((row) => parity.get(row) as Uint8Array)]);
}
