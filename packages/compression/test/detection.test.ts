import { gzipSync } from "node:zlib";
import { looksCompressed, looksRandom } from "@tuckbox/compression/internal";
import { expect, test } from "vitest";
import { noise, prose } from "./samples.js";

const size = 2 ** 18;
const binary = noise(128);

test.each([
  [true, gzipSync("abc"), "notes.txt"],
  [true, Buffer.from("\x89PNG\r\n\x1a\n", "latin1")],
  [true, Buffer.from("\0\0\0\x18ftypmp42")],
  [true, Buffer.from("PK\x03\x04\x14\0\0\0\x08\0")],
  [true, binary, "photos/A.JPG"],
  [true, binary, "a", "video/mp4; codecs=avc1"],
  [true, binary, "a", "application/epub+zip"],
  [false, Buffer.from("PK\x03\x04\x14\0\0\0\0\0")],
  [false, Buffer.from("RIFF\0\0\0\0WAVEfmt ")],
  [false, prose(128), "pointer.png", "image/png"],
  [false, binary, "a.zip/program"],
  [false, binary, "zip"],
  [false, binary, "a.bmp", "image/bmp"],
  [false, new Uint8Array(0)],
])("looksCompressed is %s for sample %#", (expected, start, path = undefined, mimeType = undefined) => {
  expect(looksCompressed(start, path, mimeType)).toBe(expected);
});

test.each([4096, 100_001, size, 2 ** 22])("random blocks of %i bytes look random", (length) => {
  for (let seed = 0; seed < 20; seed++) expect(looksRandom(noise(length, seed))).toBe(true);
});

test("a block does not look random if a tenth of it, anywhere, is text or zeros", () => {
  for (const part of [prose(26_214), Buffer.alloc(26_214)]) {
    for (let at = 0; at + part.length <= size; at += 19_001) {
      const block = noise(size, at);
      block.set(part, at);
      expect(looksRandom(block)).toBe(false);
    }
  }
});

test.each([256, 4096, 10_007, 65_536, 100_003, size / 2, 200_000])(
  "random bytes that repeat every %i do not look random",
  (period) => {
    expect(looksRandom(Buffer.alloc(size, noise(period)))).toBe(false);
  },
);

test("nor do base64, counters, or records with one constant byte in sixteen", () => {
  expect(looksRandom(Buffer.from(noise(size).toString("base64")))).toBe(false);
  expect(looksRandom(Uint8Array.from({ length: size }, (_, i) => i))).toBe(false);
  expect(looksRandom(noise(size).map((byte, i) => (i % 16 === 9 ? 0 : byte)))).toBe(false);
});
