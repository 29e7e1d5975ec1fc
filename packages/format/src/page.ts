import { concatBytes, stringOfCodes } from "./bytes.js";
import { type TableName, tableIds } from "./constants.js";
import { Decoder } from "./decoder.js";
import { Encoder } from "./encoder.js";
import { isValidPath, type Key, keyToNumber } from "./key.js";
import { checkLimit, type Limits } from "./limits.js";

/** A decoded page (FORMAT.md §8). Values stay encoded until someone asks for one. */
export interface Page {
  level: number;
  keys: Key[];
  data: Uint8Array;
  /** Where the value of record i starts (2i) and ends (2i + 1) in `data`. */
  values: Uint32Array;
  /** About how much memory all this takes. */
  weight: number;
}

/** Applies the rules that a page can break by itself. Those that tie it to its parent are the tree's. */
export function decodePage(data: Uint8Array, table: TableName, limits: Limits): Page {
  const from = new Decoder(data, "page");
  if (from.u8() !== tableIds[table]) from.fail(`it is not of the ${table} table`);
  const level = from.u8();
  checkLimit(limits, "treeDepth", level + 1);
  const count = from.varint();
  if (count === 0) from.fail("it has no records");
  if (count > data.length / 3) from.fail("a field runs past its end");

  // Shared prefixes make keys far longer than the page, so they are measured before they are built.
  const first = from.at;
  const values = new Uint32Array(2 * count);
  let total = 0;
  for (let i = 0, length = 0; i < count; i++) {
    const shared = from.varint();
    if (shared > length) from.fail("a key shares more than the key before it has");
    const suffix = from.varint();
    from.skip(suffix);
    length = shared + suffix;
    checkLimit(limits, "pathLength", length);
    total += length;
    values[2 * i] = from.skip(from.varint());
    values[2 * i + 1] = from.at;
  }
  from.finish();
  checkLimit(limits, "pageSize", total);

  const joined = new Uint8Array(total);
  const ends = new Uint32Array(count);
  for (let i = 0, previous = 0, at = 0; i < count; i++) {
    from.at = i === 0 ? first : values[2 * i - 1];
    const shared = from.varint();
    const suffix = from.varint();
    if (i > 0) {
      const replaced = previous + shared < at ? joined[previous + shared] : -1;
      if (suffix === 0 || data[from.at] < replaced) from.fail("its keys are out of order");
      if (data[from.at] === replaced) from.fail("a key does not share its whole common prefix");
    }
    joined.copyWithin(at, previous, previous + shared);
    previous = at;
    at += shared;
    for (let j = 0; j < suffix; j++) joined[at++] = data[from.at + j];
    ends[i] = at;
  }
  const text = stringOfCodes(joined);
  const keys: Key[] = [];
  for (let i = 0; i < count; i++) keys.push(checkKey(text.slice(i === 0 ? 0 : ends[i - 1], ends[i]), table, from));
  return { level, keys, data, values, weight: data.length + total + 48 * count };
}

function checkKey(key: Key, table: TableName, from: Decoder): Key {
  if (table === "entries") {
    return isValidPath(key) ? key : from.fail('a path has a NUL, or a component that is empty, "." or ".."');
  }
  if (key.length !== (table === "chunks" ? 16 : 8)) from.fail("a key has the wrong length");
  if (table === "chunks") keyToNumber(key, 8);
  if (keyToNumber(key) === 0 && table === "volumes") from.fail("a volume is numbered 0");
  return key;
}

/** A decoder over the value of record `index`. */
export function valueAt(page: Page, index: number, what: string): Decoder {
  return new Decoder(page.data, what, page.values[2 * index], page.values[2 * index + 1]);
}

/** Builds one page from records that are added in key order. */
export class PageEncoder {
  readonly #records = new Encoder(1024);
  #last: Key = "";
  firstKey: Key = "";
  count = 0;
  /** The sum of the full lengths of the keys, which rule L6 caps. */
  keyLength = 0;

  /** The encoded size of the records. */
  get length(): number {
    return this.#records.length;
  }

  add(key: Key, value: Uint8Array): void {
    const last = this.#last;
    let shared = 0;
    while (shared < last.length && last.charCodeAt(shared) === key.charCodeAt(shared)) shared++;
    this.#records.varint(shared).varint(key.length - shared);
    this.#records.key(key, shared).blob(value);
    if (this.count++ === 0) this.firstKey = key;
    this.keyLength += key.length;
    this.#last = key;
  }

  /** Gives the page and starts on an empty one. */
  finish(table: TableName, level: number): Uint8Array {
    const head = new Encoder().u8(tableIds[table]).u8(level).varint(this.count);
    const page = concatBytes([head.view(), this.#records.view()]);
    this.#records.length = this.count = this.keyLength = 0;
    this.#last = "";
    return page;
  }
}
