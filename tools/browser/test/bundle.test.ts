import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, expect, test } from "vitest";
import { buildSite } from "./site.js";

const directory = mkdtempSync(join(tmpdir(), "tuckbox-bundle-"));
let chunks = [];
let upFront = [];

beforeAll(async () => {
  chunks = await buildSite("reader-only.ts", directory);
  const needed = new Set(chunks.filter(({ isEntry }) => isEntry));
  for (const { imports } of needed) {
    for (const chunk of chunks) if (imports.includes(chunk.fileName)) needed.add(chunk);
  }
  upFront = [...needed];
});
afterAll(() => rmSync(directory, { recursive: true }));

const holds = (some, name) => some.some(({ moduleIds }) => moduleIds.some((id) => id.includes(name)));

test("the reader's entry chunk, with all that it imports up front, is at most 40 KB gzipped", async ({ annotate }) => {
  const size = upFront.reduce((sum, { code }) => sum + gzipSync(code).length, 0);
  await annotate(`${size} bytes gzipped`);
  expect(holds(upFront, "reader/dist/open.js")).toBe(true);
  expect(size).toBeLessThanOrEqual(40_000);
});

test.each([
  "zstd-wasm",
  "lz4js",
  "fflate",
  "brotli-wasm",
  "snappyjs",
  "hash-wasm",
  "hashes/pbkdf2",
  "age-encryption",
  "@noble/ciphers",
  "@noble/curves",
])("%s is loaded on demand", (name) => {
  expect(holds(chunks, name)).toBe(true);
  expect(holds(upFront, name)).toBe(false);
});

test("neither reader nor writer asks for a module of Node's", async () => {
  const both = await buildSite("index.html", directory);
  const ids = both.flatMap(({ moduleIds, imports, dynamicImports }) => [...moduleIds, ...imports, ...dynamicImports]);
  expect(holds(both, "writer/dist/create.js")).toBe(true);
  expect(ids.filter((id) => /browser-external|^node:/.test(id))).toEqual([]);
});
