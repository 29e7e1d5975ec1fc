// The test decoder's encodings (FORMAT.md §2), and the switch that turns rules off.
import { isUtf8 } from "node:buffer";
import { readFileSync } from "node:fs";

const spec = (name) => readFileSync(new URL(`../../../../spec/${name}`, import.meta.url), "utf8");
export const layout = JSON.parse(spec("layout.json"));
const codes = new Map([...spec("FORMAT.md").matchAll(/^\| ([A-Z]\d+) .*`(ERR_\w+)` *\|$/gm)].map((m) => [m[1], m[2]]));

export const skippedRules = new Set();

export function need(rule, holds) {
  if (!holds && !skippedRules.has(rule)) throw Object.assign(new Error(rule), { code: codes.get(rule) });
}

export class Cursor {
  at = 0;

  constructor(bytes, limits) {
    this.bytes = bytes;
    this.limits = limits;
  }

  take(length) {
    need("E3", this.at + length <= this.bytes.length);
    this.at += length;
    return this.bytes.subarray(this.at - length, this.at);
  }

  end(value) {
    need("E4", this.at === this.bytes.length);
    return value;
  }

  read(type) {
    if (type === "u64") return this.take(8).readBigUInt64LE();
    if (type === "i64") return this.take(8).readBigInt64LE();
    if (/^u\d/.test(type)) return this.take(type.slice(1) / 8).readUIntLE(0, type.slice(1) / 8);
    if (type.startsWith("bytes")) return this.take(Number(type.slice(6, -1)));
    return this[type] ? this[type]() : this.record(type);
  }

  varint() {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      const [byte] = this.take(1);
      value += (byte & 127) * scale;
      need("E2", value <= layout.maxInteger);
      need("E1", byte > 0 || scale === 1);
      if (byte < 128) return value;
    }
  }

  svarint() {
    const n = this.varint();
    return n % 2 ? -(n + 1) / 2 : n / 2;
  }

  blob() {
    return this.take(this.varint());
  }

  text() {
    const bytes = this.blob();
    need("E5", isUtf8(bytes));
    return bytes;
  }

  time() {
    const { seconds, nanoseconds } = this.record("time");
    need("E6", nanoseconds < 1e9);
    return `${seconds}:${nanoseconds}`;
  }

  attributes() {
    const start = this.at;
    const all = [];
    for (let left = this.varint(); left > 0; left--) {
      const { name, type, ...value } = this.record("attribute");
      need("E7", name.compare(all.at(-1)?.name ?? Buffer.of()) > 0);
      need("E8", type >= 1 && type <= 4 && !(value.boolean > 1));
      all.push({ name, pair: Object.entries(value)[0] });
    }
    need("L10", this.at - start <= this.limits.attributeSize);
    return all;
  }

  record(name) {
    const values = {};
    for (const field of layout.structs[name] ?? layout.records[name]) {
      const [subject, operator, n] = field.when?.split(" ") ?? [];
      const value = values[subject];
      if (subject && !{ "=": value === Number(n), ">": value > n, "&": value & n }[operator]) continue;
      values[field.name] = field.name === "extents" ? this.extents(values) : this.read(field.type);
    }
    return values;
  }

  extents({ extentCount, size }) {
    need("N8", extentCount <= layout.maxInlineExtents);
    let left = size;
    return Array.from({ length: extentCount }, (_, index) => {
      const source = this.varint();
      const offset = source && this.varint();
      const length = index < extentCount - 1 ? this.varint() : left;
      need("N9", length > 0);
      left -= length;
      return { source, offset, length };
    });
  }
}

export const struct = (name, bytes) => new Cursor(bytes).record(name);
