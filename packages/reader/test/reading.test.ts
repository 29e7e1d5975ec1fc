import {
  ChecksumError,
  checkFrames,
  EncryptionError,
  EntryNotFoundError,
  FormatError,
  openArchive,
  readHeader,
  UnsupportedVersionError,
  verifyArchive,
} from "@tuckbox/reader";
import { createArchive, MemorySink } from "@tuckbox/writer";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { append, collect, failsWith, key, noise, opened, packed, prose, sha256 } from "../../writer/test/archives.js";

/** A source that notes what is read from it. */
function watched(bytes, more = {}) {
  const reads = [];
  const read = async (offset, length) => {
    reads.push({ offset, length });
    return bytes.slice(offset, offset + length);
  };
  return { name: "watched", size: bytes.length, read, reads, ...more };
}

const big = prose(2_000_000);
const small = await packed(
  { "Docs/Read Me.txt": "\ufeffhé", "docs/caf\u00e9": "2", big, binary: Uint8Array.of(255) },
  { key, blockSize: 65_536 },
);

describe("lookup", () => {
  test("is by path or id, throwing or not", async () => {
    const archive = await opened(small);
    expect(await archive.entry(1)).toEqual(await archive.find("big"));
    expect(await Promise.all(["nothing", "docs", "", "big/", 4, -1, 0.5].map((name) => archive.find(name)))).toEqual(
      Array(7).fill(undefined),
    );
    await expect(archive.entry("nothing")).rejects.toBeInstanceOf(EntryNotFoundError);
    await expect(archive.read(9)).rejects.toMatchObject({ code: "ERR_NOT_FOUND", path: 9 });
  });

  test("ignores case and normalization on request, preferring an exact match", async () => {
    const archive = await opened(small);
    expect(await archive.text("DOCS/CAFE\u0301", { ignoreCase: true })).toBe("2");
    await failsWith(archive.text("DOCS/CAFE\u0301"), "ERR_NOT_FOUND");
    const both = await opened(await packed({ A: "upper", a: "lower", "B/c": "" }), { key, ignoreCase: true });
    expect([await both.text("a"), await both.text("A"), (await both.entry("b/C")).path, await both.find("b")]).toEqual([
      "lower",
      "upper",
      "B/c",
      undefined,
    ]);
  });

  test("lists each child of a directory once, whether or not it has an entry", async () => {
    const path = fc
      .array(fc.constantFrom("a", "a.b", "a b", "a0", "a.b.c", "b"), { minLength: 1, maxLength: 3 })
      .map((names) => names.join("/"));
    const property = fc.asyncProperty(fc.uniqueArray(path, { maxLength: 25 }), async (paths) => {
      const sink = new MemorySink();
      const writer = await createArchive(sink, { key });
      await Promise.all([...paths.map((name) => writer.addDirectory(name)), writer.finish()]);
      const archive = await opened(sink.bytes());
      for (const prefix of new Set(["", ...paths.map((name) => `${name.split("/")[0]}/`)])) {
        const below = paths.filter((name) => name.startsWith(prefix));
        const expected = [...new Set(below.map((name) => name.slice(prefix.length).split("/")[0]))].map((name) => [
          name,
          paths.includes(prefix + name),
        ]);
        expect(
          (await collect(archive.list(prefix))).map(({ name, entry }) => [name, entry !== undefined]).sort(),
        ).toEqual(expected.sort());
        expect((await collect(archive.entries({ under: prefix }))).map((entry) => entry.path)).toEqual(below.sort());
      }
    });
    await fc.assert(property, { seed: 3, numRuns: 60 });
    await failsWith(collect((await opened(small)).list("nothing")), "ERR_NOT_FOUND");
    await failsWith(collect((await opened(small)).list("big")), "ERR_USAGE", /not a directory/);
  });

  test("loads only the pages that it needs, and keeps no more than the cache allows", async () => {
    const files = Object.fromEntries(
      Array.from({ length: 40_000 }, (_, i) => [`${i < 39_990 ? "crowd" : "few"}/${i}`, ""]),
    );
    const archive = await opened(await packed(files), { key, cache: { pages: 300_000 } });
    expect((await collect(archive.list())).map(({ name }) => name)).toEqual(["crowd", "few"]);
    expect(await collect(archive.list("few"))).toHaveLength(10);
    expect(archive.cacheStats().pages.misses).toBeLessThan(5);
    const all = await collect(archive.entries());
    expect([all.length, all[23_456]]).toEqual([40_000, await archive.entry(23_456)]);
    const { bytes, evictions } = archive.cacheStats().pages;
    expect([bytes <= 300_000, evictions > 20]).toEqual([true, true]);
  });
});

describe("content", () => {
  test("comes as bytes, text, a range, a stream, or in the caller's buffer", async () => {
    const archive = await opened(small);
    expect(await archive.text(await archive.entry("Docs/Read Me.txt"))).toBe("hé");
    await failsWith(archive.text("binary"), "ERR_USAGE", /not UTF-8/);
    expect(sha256(Buffer.concat(await collect(archive.stream("big", { offset: 65_000, length: 200_000 }))))).toBe(
      sha256(big.subarray(65_000, 265_000)),
    );
    const buffer = Buffer.alloc(10, "-");
    expect([await archive.readInto("big", buffer, { offset: big.length - 4 }), buffer.toString()]).toEqual([
      4,
      `${big.subarray(-4)}------`,
    ]);
    expect(await archive.read("big", { offset: 3_000_000 })).toHaveLength(0);
    for (const range of [{ offset: -1 }, { length: 1.5 }, { offset: Number.NaN }])
      await failsWith(archive.read("big", range), "ERR_USAGE");
    await failsWith(collect(archive.stream("nothing")), "ERR_NOT_FOUND");
  });

  test("cannot be altered through what was handed out, or through the array that was opened", async () => {
    const bytes = await packed({ a: "abc", b: "d" }, { encrypt: false, codec: "none" });
    const archive = await opened(bytes, {});
    for (const given of [
      await archive.read("a"),
      await archive.read("a", { length: 2 }),
      ...(await collect(archive.stream("a"))),
    ])
      new Uint8Array(given.buffer).fill(0);
    (await archive.entry("a")).size = 1;
    bytes.fill(0);
    expect([await archive.text("a"), await archive.text("b")]).toEqual(["abc", "d"]);
  });

  test("is located by block", async () => {
    const archive = await opened(small);
    const block = await archive.blockAt("big", 70_000);
    expect(block).toMatchObject({
      index: 1,
      contentOffset: 65_536,
      contentLength: 65_536,
      offsetInBlock: 70_007 - 65_536,
    });
    expect([...small.subarray(block.frameOffset, block.frameOffset + 5)]).toEqual([0xf7, 0x54, 0x4b, 0x46, 1]);
    expect(await archive.blockAt("big", big.length)).toBeUndefined();
  });

  test("is fetched once for many readers, one of whom may abort", async () => {
    const source = watched(small);
    const archive = await opened(source);
    const { frameOffset } = await archive.blockAt("big", 500_000);
    const controller = new AbortController();
    const aborted = archive.read("big", { offset: 500_000, length: 9, signal: controller.signal });
    const reads = Array.from({ length: 20 }, (_, i) => archive.read("big", { offset: 500_000 + i, length: 9 }));
    controller.abort(new Error("enough"));
    await expect(aborted).rejects.toThrow("enough");
    expect((await Promise.all(reads)).map((bytes) => Buffer.from(bytes))).toEqual(
      reads.map((_, i) => big.subarray(500_000 + i, 500_009 + i)),
    );
    expect(source.reads.filter(({ offset }) => offset === frameOffset)).toHaveLength(1);
    expect(archive.cacheStats().blocks).toMatchObject({ misses: 1, hits: expect.toSatisfy((hits) => hits >= 19) });
  });

  test("is read ahead when reads are sequential, and only then", async () => {
    const blocksAfter = async (offsets, options) => {
      const archive = await opened(small, { key, ...options });
      for (const offset of offsets) await archive.read("big", { offset: offset * 65_536, length: 10 });
      return archive.cacheStats().blocks.misses;
    };
    expect(await blocksAfter([0, 1, 2, 3, 4])).toBeGreaterThan(8);
    expect([await blocksAfter([9, 2, 20, 5, 13]), await blocksAfter([0, 1, 2, 3, 4], { prefetch: 0 })]).toEqual([5, 5]);
  });

  test("passes through a cache of bounded size, each block once", async () => {
    const archive = await opened(small, { key, cache: { blocks: 300_000 } });
    expect(sha256(await archive.read("big"))).toBe(sha256(big));
    expect(archive.cacheStats().blocks).toMatchObject({
      misses: 31,
      capacity: 300_000,
      bytes: expect.toSatisfy((bytes) => bytes <= 300_000),
    });
  });

  test("is the same when threads decode it, and their errors keep their class", async () => {
    const long = prose(24_000_000);
    const bytes = await packed({ long });
    const archive = await opened(bytes, { key, jobs: 3, cache: { blocks: 2 ** 23 } });
    await archive.read("long", { length: 8_000_000 });
    await new Promise((resolve) => setTimeout(resolve, 1500));
    expect(sha256(await archive.read("long"))).toBe(sha256(long));
    bytes[(await archive.blockAt("long", 5_000_000)).frameOffset + 99] ^= 1;
    await expect(archive.read("long")).rejects.toBeInstanceOf(ChecksumError);
  });

  test("is not served after close, and a source that was passed in stays open", async () => {
    let closed = false;
    const archive = await openArchive(watched(small, { close: async () => (closed = true) }), { key });
    await archive.read("binary");
    await archive[Symbol.asyncDispose]();
    await failsWith(archive.read("binary"), "ERR_USAGE", /closed/);
    expect(closed).toBe(false);
  });
});

describe("errors", () => {
  const failure = (bytes, options = { key }) => openArchive(bytes, options).catch((error) => error);

  test("have classes and fields", async () => {
    expect(await failure(Buffer.from("PK\x03\x04 and so on"))).toBeInstanceOf(FormatError);
    expect(
      (await failure(Buffer.from(Buffer.from(small).toString("latin1").replaceAll("\r\n", "\n"), "latin1"))).message,
    ).toMatch(/as text/);
    const future = await failure(small.with(8, 7));
    expect([future instanceof UnsupportedVersionError, future.required, future.current]).toEqual([true, 7, 1]);
    const wrong = await failure(small, { key: new Uint8Array(32) });
    expect([wrong instanceof EncryptionError, wrong.code]).toEqual([true, "ERR_ENCRYPTION"]);
    expect([(await failure(small, {})).code, (await failure(await packed({}, { encrypt: false }))).code]).toEqual([
      "ERR_KEY_REQUIRED",
      "ERR_NOT_ENCRYPTED",
    ]);

    const { frameOffset, frameLength } = await (await opened(small)).blockAt("big", 0);
    const damaged = small.with(frameOffset + 50, small[frameOffset + 50] ^ 1);
    const frameHash = (bytes) => sha256(bytes.subarray(frameOffset, frameOffset + frameLength));
    await expect((await opened(damaged)).read("big", { length: 1 })).rejects.toMatchObject({
      expected: frameHash(small),
      actual: frameHash(damaged),
    });
  });

  test("the header shows without a key", async () => {
    expect(await readHeader(small)).toMatchObject({
      version: 1,
      cipher: "aes-256-gcm",
      slots: [{ type: "key" }],
      size: small.length,
    });
  });
});

describe("verification", () => {
  test.each([{ key }, { encrypt: false }])(
    "catches a flipped bit in any byte, of old commits and torn writes too (%#)",
    async (options) => {
      const credentials = { key: options.key };
      const first = Buffer.concat([await packed({ old: "old content", kept: "kept" }, options), noise(30)]);
      const sink = new MemorySink();
      await append({ source: first, sink }, { old: null, added: "new" }, credentials);
      const bytes = new Uint8Array(Buffer.concat([first, sink.bytes()]));
      const passes = (given) =>
        openArchive(given, credentials).then(
          async (archive) => (await verifyArchive(archive)).ok,
          (error) => (error.code ? false : error),
        );
      const missed = [];
      for (let at = 0; at < bytes.length; at++)
        if ((await passes(bytes.with(at, bytes[at] ^ (1 << (at % 8))))) !== false) missed.push(at);
      expect([await passes(bytes), missed]).toEqual([true, []]);
    },
  );

  test("names just the entries that use a damaged block; the quick and the keyless check see what they can", async () => {
    const bytes = await packed(
      { a: noise(4096, 1), b: noise(5000, 2), c: noise(3192, 3), d: noise(4096, 4) },
      { key, blockSize: 4096 },
    );
    const { frameOffset, frameLength } = await (await opened(bytes)).blockAt("c", 0);
    expect(await checkFrames(bytes)).toMatchObject({ damaged: [], commits: 1, tailLength: 0 });
    bytes[frameOffset + 9] ^= 1;
    const archive = await opened(bytes);
    const seen = [];
    const report = await verifyArchive(archive, { onEntry: (path, error) => seen.push([path, error?.code]) });
    expect(seen).toEqual([
      ["a", undefined],
      ["b", "ERR_CHECKSUM"],
      ["c", "ERR_CHECKSUM"],
      ["d", undefined],
    ]);
    expect(report).toMatchObject({ ok: false, entries: 4, failed: [{ path: "b" }, { path: "c" }] });
    expect(await verifyArchive(archive, { quick: true })).toMatchObject({ ok: true, bytes: 0 });
    expect((await checkFrames(bytes)).damaged).toEqual([{ offset: frameOffset, length: frameLength }]);
  });
});
