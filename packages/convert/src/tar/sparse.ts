// GNU tar's four ways to store a file with holes: "Storing Sparse Files" in its manual.

import { blockSize, numberAt } from "./header.js";
import { decodeDecimal, type PaxRecord } from "./pax.js";

/** A file's size, and the offset and length, in turn, of each stretch that is stored. The rest is zeros. */
export interface SparseMap {
  size: number;
  numbers: number[];
}

type NextBlock = () => Promise<Buffer>;

/** Enough for four million stretches, in 64 MiB. */
const mostNumbers = 2 ** 23;
const zeros = new Uint8Array(2 ** 20);

/** The old GNU format: four stretches in the header, and 21 in each block that extends it. */
export async function readOldMap(header: Buffer, nextBlock: NextBlock): Promise<SparseMap> {
  const numbers: number[] = [];
  for (let [block, start, end] = [header, 386, 482]; ; [block, start, end] = [await nextBlock(), 0, 504]) {
    for (let at = start; at < end && block[at + 12] !== 0; at += 24) {
      numbers.push(numberAt(block, [at, 12]), numberAt(block, [at + 12, 12]));
    }
    if (numbers.length > mostNumbers) return { size: Number.NaN, numbers };
    if (block[end] === 0) return { size: numberAt(header, [483, 12]), numbers };
  }
}

/** Format 1.0: a count and then the numbers, a line each, in the first blocks of the data. */
async function readLines(nextBlock: NextBlock): Promise<number[]> {
  const numbers: number[] = [];
  for (let rest = ""; numbers.length === 0 || numbers.length <= 2 * numbers[0]; ) {
    const lines = (rest + (await nextBlock()).toString("latin1")).split("\n");
    rest = lines.pop() as string;
    numbers.push(...lines.map(decodeDecimal));
    if (!(2 * numbers[0] <= mostNumbers) || rest.length > blockSize) return [Number.NaN];
  }
  return numbers.slice(1, 1 + 2 * numbers[0]);
}

/** The pax formats 0.0, 0.1 and 1.0. It gives `undefined` for a file that is not sparse. */
export async function readPaxMap(records: PaxRecord[], nextBlock: NextBlock): Promise<SparseMap | undefined> {
  const sparse = records.filter(([keyword]) => keyword.startsWith("GNU.sparse."));
  if (sparse.length === 0) return undefined;
  const values = new Map(sparse.map(([keyword, value]) => [keyword.slice("GNU.sparse.".length), value]));
  const size = decodeDecimal(values.get("realsize") ?? values.get("size"));
  const major = values.get("major") ?? "0";
  if (major !== "0") return { size, numbers: major === "1" ? await readLines(nextBlock) : [Number.NaN] };
  const texts =
    values.get("map")?.split(",") ??
    sparse.filter(([keyword]) => /\.(?:offset|numbytes)$/.test(keyword)).map(([, value]) => value);
  return { size, numbers: texts.map(decodeDecimal) };
}

/** Whether the stretches are in order, lie within the file, and add up to the bytes that are stored. */
export function isSound({ size, numbers }: SparseMap, stored: number): boolean {
  let end = 0;
  let sum = 0;
  for (let i = 0; i < numbers.length; i += 2) {
    if (!(numbers[i] >= end && numbers[i + 1] >= 0)) return false;
    end = numbers[i] + numbers[i + 1];
    sum += numbers[i + 1];
  }
  return Number.isSafeInteger(size) && end <= size && sum === stored;
}

/** The whole file, with zeros for its holes. */
export async function* expand(
  { size, numbers }: SparseMap,
  read: (length: number) => AsyncIterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  let position = 0;
  for (let i = 0; i <= numbers.length; i += 2) {
    const [offset, length] = i < numbers.length ? [numbers[i], numbers[i + 1]] : [size, 0];
    for (; position < offset; position += zeros.length) yield zeros.subarray(0, offset - position);
    yield* read(length);
    position = offset + length;
  }
}

/** The stretches of `numbers`, out of the pieces of a whole file. */
export async function* condense(
  { numbers }: SparseMap,
  pieces: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  let position = 0;
  let i = 0;
  for await (const piece of pieces) {
    for (; numbers[i] < position + piece.length; i += 2) {
      const end = numbers[i] + numbers[i + 1] - position;
      yield piece.subarray(Math.max(0, numbers[i] - position), end);
      if (end > piece.length) break;
    }
    position += piece.length;
  }
}
