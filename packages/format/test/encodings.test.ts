import { isUtf8 } from "node:buffer";
import { bytesToPath, isValidPath, pathToBytes, UsageError } from "@tuckbox/format";
import { Decoder, Encoder, keyToNumber, numberToKey, padme, resolveLimits } from "@tuckbox/format/internal";
import fc from "fast-check";
import { expect, test } from "vitest";

const seeded = { seed: 1, numRuns: 2000 };

test("any bytes survive as a path, and UTF-8 reads as itself", () => {
  const piece = fc.oneof(
    fc.uint8Array({ maxLength: 4 }),
    fc.string({ unit: "binary", maxLength: 3 }).map((text) => Buffer.from(text)),
  );
  const bytes = fc.array(piece).map((pieces) => new Uint8Array(Buffer.concat(pieces)));
  fc.assert(
    fc.property(bytes, (given) => {
      expect(pathToBytes(bytesToPath(given))).toEqual(given);
      expect(bytesToPath(given) === Buffer.from(given).toString()).toBe(isUtf8(given));
    }),
    {
      ...seeded,
      examples: [
        [Uint8Array.of(0xef, 0xbb, 0xbf, 0x61)],
        [Uint8Array.of(0xed, 0xb2, 0x80)],
        [Uint8Array.of(0xc0, 0xaf)],
      ],
    },
  );
});

test("a surrogate that stands for no byte is refused, not replaced", () => {
  expect(() => pathToBytes("a\ud800")).toThrow(UsageError);
  expect(() => new Encoder().text("a\udc80")).toThrow(UsageError);
});

test("a path has no empty, dot or dot-dot component and no NUL", () => {
  expect(["", "/a", "a/", "a//b", ".", "a/./b", "..", "a/..", "a\0", "a\n/.."].filter(isValidPath)).toEqual([]);
  expect(["a", "...", ".a/..b", "a\\..\\b", " ", "..\n"].filter((path) => !isValidPath(path))).toEqual([]);
});

test("numbers and times come back exactly, up to 2^53 - 1", () => {
  const time = fc.bigInt(-(2n ** 52n) * 10n ** 9n, 2n ** 52n * 10n ** 9n - 1n);
  fc.assert(
    fc.property(fc.maxSafeNat(), fc.maxSafeNat(), time, (a, b, nanoseconds) => {
      const from = new Decoder(new Encoder().varint(a).u64(b).time(nanoseconds).view(), "test");
      expect([from.varint(), from.u64(), from.time(), keyToNumber(numberToKey(a))]).toEqual([a, b, nanoseconds, a]);
      expect(numberToKey(a) < numberToKey(b)).toBe(a < b);
    }),
    seeded,
  );
});

test("Padmé adds at most 12%", () => {
  expect([17, 100, 1000, 262_160].map(padme)).toEqual([18, 104, 1024, 270_336]);
  fc.assert(
    fc.property(
      fc.integer({ min: 17, max: 2 ** 26 + 16 }),
      (length) => padme(length) >= length && padme(length) <= 1.12 * length,
    ),
    seeded,
  );
});

test("a limit that is misspelt or could never trip is refused", () => {
  expect(() => resolveLimits({ blocksize: 1 })).toThrow(/no limit "blocksize"/);
  expect(() => resolveLimits({ blockSize: Number.NaN })).toThrow(UsageError);
});
