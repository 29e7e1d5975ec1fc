import { layout } from "./spec.js";

/** Bytes to put in a field's place as they are. Conditions on the field see `value`. */
export class Raw {
  constructor(
    readonly bytes: Buffer,
    readonly value = 0,
  ) {}
}

export type Value = number | bigint | string | Buffer | Raw | Fields | Fields[] | undefined;
export interface Fields {
  [name: string]: Value;
}

/** A named stretch of an encoded structure. */
export interface Part {
  name: string;
  bytes: Buffer;
  value?: Value;
}

export const EMPTY: Buffer = Buffer.alloc(0);

/** Concatenates parts, and remembers them for `partsOf`. */
function join(parts: Part[]): Buffer {
  return Object.assign(Buffer.concat(parts.map((part) => part.bytes)), { parts });
}

/** Concatenates byte strings under their names. */
export function joinNamed(parts: Record<string, Buffer>): Buffer {
  return join(Object.entries(parts).map(([name, bytes]) => ({ name, bytes })));
}

/** What a buffer from `encode` or `join` was made of. */
export function partsOf(bytes: Buffer & { parts?: Part[] }): Part[] | undefined {
  return bytes.parts;
}

/** Encodes a primitive, struct or record of layout.json. It does not hold values to the reader's rules. */
export function encode(type: string, value: Value): Buffer {
  if (value instanceof Raw) return value.bytes;
  if (value === undefined) throw new Error(`no value for a field of type ${type}`);
  if (type === "varint") return varint(BigInt(value as number));
  const integer = /^([ui])(\d+)$/.exec(type);
  if (integer) return littleEndian(BigInt(value as number), Number(integer[2]), integer[1] === "i");
  if (type === "svarint") {
    const n = BigInt(value as number);
    return varint(n < 0n ? -2n * n - 1n : 2n * n);
  }
  if (type === "blob" || type === "text") {
    return counted("byteCount", typeof value === "string" ? Buffer.from(value) : (value as Buffer));
  }
  if (type === "attributes") return counted("count", encode("attribute[]", value), (value as Fields[]).length);
  const array = /^(\w+)\[(\w*)\]$/.exec(type);
  if (!array) return compound(type, value as Fields);
  if (array[1] !== "bytes") {
    return join((value as Fields[]).map((item, index) => ({ name: `[${index}]`, bytes: encode(array[1], item) })));
  }
  if ((value as Buffer).length !== Number(array[2])) throw new Error(`wrong length for a field of type ${type}`);
  return value as Buffer;
}

/** Encodes the fields of a struct that come before `field`. */
export function encodeUpTo(type: string, field: string, values: Fields): Buffer {
  const fields = layout.structs[type];
  const end = fields.findIndex(({ name }) => name === field);
  return Buffer.concat(fields.slice(0, end).map(({ name, type }) => encode(type, values[name])));
}

export function be64(n: number | bigint): Buffer {
  return encode("u64", n).reverse();
}

function compound(type: string, values: Fields): Buffer {
  const parts: Part[] = [];
  const present: Fields = {};
  for (const field of layout.structs[type] ?? layout.records[type]) {
    if (field.when && !holds(field.when, present)) continue;
    const value = values[field.name];
    if (value === undefined) throw new Error(`no value for ${type}.${field.name}`);
    present[field.name] = value;
    parts.push({ name: field.name, bytes: encode(field.type, value), value });
  }
  return join(parts);
}

function holds(condition: string, present: Fields): boolean {
  const [name, operator, operand] = condition.split(" ");
  const field = present[name];
  if (field === undefined) return false;
  const value = field instanceof Raw ? field.value : Number(field);
  if (operator === "=") return value === Number(operand);
  if (operator === ">") return value > Number(operand);
  if (operator === "&") return (value & Number(operand)) !== 0;
  throw new Error(`layout.json has a condition that the generator does not know: ${condition}`);
}

function counted(name: string, bytes: Buffer, count = bytes.length): Buffer {
  return join([
    { name, bytes: varint(BigInt(count)), value: count },
    { name: "", bytes },
  ]);
}

function littleEndian(n: bigint, bits: number, signed: boolean): Buffer {
  if ((signed ? BigInt.asIntN(bits, n) : BigInt.asUintN(bits, n)) !== n)
    throw new Error(`${n} needs over ${bits} bits`);
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt.asUintN(64, n));
  return bytes.subarray(0, bits / 8);
}

function varint(n: bigint): Buffer {
  if (n < 0n) throw new Error(`a varint cannot hold ${n}`);
  const bytes: number[] = [];
  let rest = n;
  for (; rest > 127n; rest >>= 7n) bytes.push(Number(rest & 127n) | 128);
  return Buffer.from([...bytes, Number(rest)]);
}
