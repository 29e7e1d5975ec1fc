// The credentials, contents and edits that scenarios are made of.
import { Random } from "./keys.js";
import type { Edit } from "./log.js";
import { type Attribute, hex, type InputEntry, type InputSlot, type Step } from "./manifest.js";
import type { Page, PageEdit } from "./tree.js";

export const KEY: string = hex(Buffer.from(Array.from({ length: 32 }, (_, index) => index)));
export const OTHER_KEY: string = "a5".repeat(32);
export const PASSWORD: string = hex("correct horse");

export const KEY_SLOT: InputSlot = { type: "key", key: KEY };
export const OTHER_KEY_SLOT: InputSlot = { type: "key", key: OTHER_KEY };
export const ARGON2ID_SLOT = { type: "argon2id", password: PASSWORD, memory: 32, passes: 2, lanes: 1 } as const;
export const PBKDF2_SLOT = { type: "pbkdf2", password: PASSWORD, rounds: 10 } as const;

export const PLAIN = { cipher: "none" } as const;
/** Two records to a page, so that a few entries make a deep tree. */
export const TINY_PAGES = { pageSize: 1 } as const;
export const VERIFY: Step[] = [{ op: "verify" }];

type Name = string | Buffer;

export function file(path: Name, content: Name = "", fields: Partial<InputEntry> = {}): InputEntry {
  return { path: hex(path), type: "file", content: hex(content), ...fields };
}

export function directory(path: Name, fields: Partial<InputEntry> = {}): InputEntry {
  return { path: hex(path), type: "directory", ...fields };
}

export function symlink(path: Name, target: Name, fields: Partial<InputEntry> = {}): InputEntry {
  return { path: hex(path), type: "symlink", target: hex(target), ...fields };
}

export function attribute(name: Name, value: string | bigint | boolean | Buffer): Attribute {
  if (typeof value === "boolean") return { name: hex(name), type: "boolean", value };
  if (typeof value === "bigint") return { name: hex(name), type: "integer", value: String(value) };
  return { name: hex(name), type: typeof value === "string" ? "string" : "bytes", value: hex(value) };
}

export const EVERY_ATTRIBUTE: Attribute[] = [
  attribute("bytes", Buffer.of(0, 255, 10)),
  attribute("empty bytes", Buffer.of()),
  attribute("empty string", ""),
  attribute("false", false),
  attribute("largest", 2n ** 63n - 1n),
  attribute("smallest", -(2n ** 63n)),
  attribute("string", "naïve\n\0📦"),
  attribute("true", true),
];

export const EVERY_FIELD: Partial<InputEntry> = {
  mode: 0o640,
  uid: 1000,
  gid: 100,
  mtime: "1600000000:123456789",
  ctime: "1600000001:5",
  inode: "81985529216486895",
  linkGroup: 7,
  mimeType: hex("text/plain"),
  flags: 0x80000001,
  attributes: [attribute("reviewed", true)],
};

/** Bytes that do not compress. */
export function noise(length: number, seed = "noise"): Buffer {
  return new Random(Buffer.from(seed)).take(length);
}

/** Text that every codec shortens, and in which no two lines are the same. */
export function prose(length: number, subject = "tuck box"): Buffer {
  let text = "";
  for (let line = 1; text.length < length; line++) text += `Line ${line} of what is kept in the ${subject}.\n`;
  return Buffer.from(text.slice(0, length));
}

/** Inverts the lowest bit of one byte; a negative index counts from the end. */
export function flip(index: number): Edit {
  return (bytes) => {
    const copy = Buffer.from(bytes);
    copy[index < 0 ? copy.length + index : index] ^= 1;
    return copy;
  };
}

export const addZero: Edit = (bytes) => Buffer.concat([bytes, Buffer.of(0)]);
export const dropLast: Edit = (bytes) => bytes.subarray(0, -1);

/** Changes the top page of a table. */
export function topPage(table: string, edit: PageEdit | Partial<Page>): PageEdit {
  return pages((page) => page.table === table && page.top, edit);
}

/** Changes one leaf of a table. */
export function leaf(table: string, index: number, edit: PageEdit | Partial<Page>): PageEdit {
  return pages((page) => page.table === table && page.level === 0 && page.index === index, edit);
}

/** Changes the value of a page's first record. */
export function firstValue(edit: Edit): PageEdit {
  return ({ rows }) => {
    rows[0].value = edit(rows[0].value);
  };
}

function pages(matches: (page: Page) => boolean, edit: PageEdit | Partial<Page>): PageEdit {
  return (page) => {
    if (!matches(page)) return;
    if (typeof edit === "function") edit(page);
    else Object.assign(page, edit);
  };
}
