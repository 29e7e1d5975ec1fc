import { stringOfCodes } from "./bytes.js";
import { attributeTypeIds } from "./constants.js";
import type { Decoder } from "./decoder.js";
import { type Encoder, encodeText } from "./encoder.js";
import { UsageError } from "./errors.js";
import { checkLimit, defaultLimits, type Limits } from "./limits.js";

/** Integers have 64 bits. They are read back as a `number` where that is exact, and as a `bigint` otherwise. */
export type AttributeValue = string | number | bigint | boolean | Uint8Array;
export type Attributes = Record<string, AttributeValue>;

export function readAttributes(from: Decoder, limits: Limits): Attributes {
  const start = from.at;
  const pairs: [string, AttributeValue][] = [];
  let previous = "";
  for (let count = from.varint(); count > 0; count--) {
    const name = from.text();
    const key = stringOfCodes(encodeText(name));
    if (key <= previous) from.fail("attribute names are empty or out of order");
    previous = key;
    pairs.push([name, readValue(from)]);
    checkLimit(limits, "attributeSize", from.at - start);
  }
  return Object.fromEntries(pairs);
}

function readValue(from: Decoder): AttributeValue {
  switch (from.u8()) {
    case attributeTypeIds.string:
      return from.text();
    case attributeTypeIds.integer: {
      const value = from.i64();
      return Number.isSafeInteger(Number(value)) ? Number(value) : value;
    }
    case attributeTypeIds.boolean: {
      const value = from.u8();
      return value > 1 ? from.fail("a boolean is above 1") : value === 1;
    }
    case attributeTypeIds.bytes:
      return from.blob();
    default:
      return from.fail("an attribute has an unknown type");
  }
}

export function writeAttributes(to: Encoder, attributes: Attributes): Encoder {
  const start = to.length;
  const names = Object.keys(attributes).map((name) => ({ name, key: stringOfCodes(encodeText(name)) }));
  to.varint(names.length);
  for (const { name } of names.sort((a, b) => (a.key < b.key ? -1 : 1))) {
    if (name === "") throw new UsageError("an attribute needs a name");
    writeValue(to.text(name), name, attributes[name]);
  }
  if (to.length - start > defaultLimits.attributeSize) {
    throw new UsageError(`attributes may take ${defaultLimits.attributeSize} bytes; store larger data as a file`);
  }
  return to;
}

function writeValue(to: Encoder, name: string, value: AttributeValue): Encoder {
  if (typeof value === "string") return to.u8(attributeTypeIds.string).text(value);
  if (typeof value === "boolean") return to.u8(attributeTypeIds.boolean).u8(value ? 1 : 0);
  if (value instanceof Uint8Array) return to.u8(attributeTypeIds.bytes).blob(value);
  if (typeof value === "bigint" ? BigInt.asIntN(64, value) === value : Number.isSafeInteger(value)) {
    return to.u8(attributeTypeIds.integer).i64(BigInt(value));
  }
  throw new UsageError(`the attribute "${name}" must be a string, a 64-bit integer, a boolean or bytes`);
}
