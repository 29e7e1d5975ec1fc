import { execFileSync } from "node:child_process";
import { createReadStream, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { Readable, Writable } from "node:stream";
import { listChunks } from "@tuckbox/reader";
import { createArchive, MemorySink } from "@tuckbox/writer";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  collect,
  create,
  expectHolds,
  failsWith,
  key,
  noise,
  opened,
  packed,
  prose,
  quickKdf,
  scratch,
  sha256,
} from "./archives.js";

const codecs = ["none", "zstd", "lz4", "deflate", "brotli", "snappy"];

describe("round trips", () => {
  const run = fc.tuple(
    fc.constantFrom(noise, prose, (length) => Buffer.alloc(length)),
    fc.nat(90_000),
    fc.nat(2),
  );
  const content = fc
    .array(run, { maxLength: 4 })
    .map((runs) => Buffer.concat(runs.map(([make, length, seed]) => make(length, seed))));
  const path = fc
    .array(fc.constantFrom("a", "b", "é"), { maxLength: 4 })
    .chain((names) => fc.nat(99).map((n) => [...names, `${n}.bin`].join("/")));

  test.each(codecs.flatMap((codec) => ["none", "aes-256-gcm", "chacha20-poly1305"].map((cipher) => [codec, cipher])))(
    "%s with %s gives back any tree and any range",
    async (codec, cipher) => {
      const shape = [
        fc.dictionary(path, content, { maxKeys: 6 }),
        fc.constantFrom(4096, 5000, 65_536, 2 ** 26),
        fc.boolean(),
        fc.nat(200_000),
        fc.nat(200_000),
      ];
      const property = fc.asyncProperty(...shape, async (files, blockSize, pad, offset, length) => {
        const credentials = cipher === "none" ? {} : { key };
        const bytes = await packed(files, {
          codec,
          blockSize,
          pad,
          ...(cipher === "none" ? { encrypt: false } : { cipher, key }),
        });
        await expectHolds(bytes, files, credentials);
        const archive = await opened(bytes, credentials);
        for (const [name, content] of Object.entries(files)) {
          expect(sha256(await archive.read(name, { offset, length }))).toBe(
            sha256(content.subarray(offset, offset + length)),
          );
        }
      });
      await fc.assert(property, { seed: 2, numRuns: 8 });
    },
  );

  test("an empty archive is valid", async () => {
    await expectHolds(await packed({}), {});
  });

  test("content may be text, bytes, a Blob, or a stream of unknown length", async () => {
    const at = scratch();
    const bytes = prose(3_000_000);
    writeFileSync(at("input"), bytes);
    const view = new DataView(new Uint8Array([9, 1, 2, 9]).buffer, 1, 2);
    const inputs = {
      text: "é\ufeff",
      view,
      blob: new Blob([bytes]),
      web: new Blob([bytes]).stream(),
      node: createReadStream(at("input")),
      strings: Readable.from(["a", "", "é"]),
    };
    await expectHolds(await packed(inputs), {
      text: "é\ufeff",
      view: Buffer.of(1, 2),
      blob: bytes,
      web: bytes,
      node: bytes,
      strings: "aé",
    });
  });

  test("metadata comes back as it was given", async () => {
    const sink = new MemorySink();
    const attributes = Object.fromEntries([
      ["__proto__", "x"],
      ["big", 2n ** 62n],
      ["small", -5],
      ["on", true],
      ["raw", Uint8Array.of(0, 255)],
    ]);
    const given = {
      mode: 0o4711,
      uid: 1,
      gid: 2,
      mtimeNs: -1234567890123n,
      mimeType: "text/plain",
      flags: 2 ** 32 - 1,
      attributes,
    };
    const writer = await createArchive(sink, { key, message: "first", metadata: attributes, time: new Date(5) });
    await writer.add("f", "x", given);
    await writer.addDirectory("d", { mtime: new Date(1000) });
    await writer.addSymlink("l\udcff", "../\udc80//x/");
    await writer.finish();
    const archive = await opened(sink.bytes());
    expect(await collect(archive.entries())).toEqual([
      { id: 0, path: "d", type: "directory", size: 0, mtimeNs: 10n ** 9n },
      { id: 1, path: "f", type: "file", size: 1, sha256: sha256("x"), ...given },
      { id: 2, path: "l\udcff", type: "symlink", size: 0, target: "../\udc80//x/" },
    ]);
    expect(archive.commit).toMatchObject({
      number: 1,
      message: "first",
      metadata: attributes,
      timeNs: 5_000_000n,
      entries: 3,
    });
  });

  test("each slot opens the archive alone, and a password in any normal form", async () => {
    for (const kdf of [quickKdf, { name: "pbkdf2", rounds: 10 }]) {
      const bytes = await packed({ a: "x" }, { key, password: ["one", "caf\u00e9"], kdf });
      for (const credentials of [{ key }, { password: "one" }, { password: "cafe\u0301" }])
        await expectHolds(bytes, { a: "x" }, credentials);
    }
  });

  test("nothing of an entry shows in an encrypted archive", async () => {
    const files = { "secret-name": "secret-content" };
    const shows = (bytes) =>
      ["secret-name", "secret-content", Buffer.from(sha256("secret-content"), "hex")].map((part) =>
        Buffer.from(bytes).includes(part),
      );
    expect(shows(await packed(files, { encrypt: false, codec: "none" }))).toEqual([true, true, true]);
    expect(shows(await packed(files, { key, codec: "none" }))).toEqual([false, false, false]);
  });

  test("the native and the portable path read each other's archives", async () => {
    const at = scratch();
    const files = { a: prose(300_000) };
    const script = `
      import { openArchive } from "@tuckbox/reader";
      import { createArchive } from "@tuckbox/writer";
      for (const path of process.argv.slice(1)) {
        const archive = await openArchive(path, { password: "p" });
        const { codec } = archive.commit.settings;
        const writer = await createArchive(path + ".back", { password: "p", kdf: ${JSON.stringify(quickKdf)}, codec, cipher: archive.header.cipher });
        await writer.add("a", archive.stream("a"));
        await writer.finish();
      }`;
    for (const [i, codec] of codecs.entries())
      await create(at(codec), files, {
        password: "p",
        kdf: quickKdf,
        codec,
        cipher: i % 2 ? "aes-256-gcm" : "chacha20-poly1305",
      });
    execFileSync(process.execPath, ["--input-type=module", "-e", script, ...codecs.map((codec) => at(codec))], {
      env: { ...process.env, TUCKBOX_PORTABLE: "1" },
    });
    for (const codec of codecs) await expectHolds(at(`${codec}.back`), files, { password: "p" });
  });
});

describe("space", () => {
  const contentLength = async (files, options) =>
    (await opened(await packed(files, { key, ...options }))).commit.contentLength;

  test("repeats are stored once, even when shifted, unless that is turned off", async () => {
    const bytes = noise(3_000_000);
    const files = { a: bytes, b: bytes, c: Buffer.concat([Buffer.from("shift"), bytes]), d: "small", e: "small" };
    expect(await contentLength(files)).toBeLessThan(3_300_000);
    expect(await contentLength(files, { dedup: false })).toBe(9_000_015);
  });

  test("runs of zeros are holes, to the byte", async () => {
    const files = {
      a: Buffer.concat([
        Buffer.from("head"),
        Buffer.alloc(5_000_001),
        prose(100_000),
        Buffer.alloc(16_384),
        Buffer.from("z"),
        Buffer.alloc(70_000),
      ]),
    };
    expect(await contentLength(files)).toBe(100_005);
    await expectHolds(await packed(files), files);
  });

  test("chunks do not depend on how the bytes arrive", async () => {
    const bytes = noise(5_000_000);
    const dribble = Array.from({ length: 5000 }, (_, i) => bytes.subarray(1000 * i, 1000 * i + 1000));
    const [whole, pieces] = await Promise.all(
      [bytes, dribble].map(async (a) => listChunks(await opened(await packed({ a })), "a")),
    );
    expect(pieces).toEqual(whole);
    expect(whole.length).toBeGreaterThan(50);
  });

  test("a file in very many pieces gets an extent table", async () => {
    const files = {
      a: Buffer.concat(
        Array.from({ length: 3000 }, (_, i) => Buffer.concat([Buffer.from(`piece ${i}`), Buffer.alloc(16_384)])),
      ),
    };
    const bytes = await packed(files);
    await expectHolds(bytes, files);
    const archive = await opened(bytes);
    expect(sha256(await archive.read("a", { offset: 40_000_000, length: 50_000 }))).toBe(
      sha256(files.a.subarray(40_000_000, 40_050_000)),
    );
  });

  test("compression is chosen for the archive and for each entry", async () => {
    const gzipLike = Buffer.concat([Buffer.of(0x1f, 0x8b, 8, 0), prose(100_000, 1)]);
    const shrinks = async (archiveOptions, entryOptions, content = prose(100_000)) => {
      const sink = new MemorySink();
      const writer = await createArchive(sink, { key, ...archiveOptions });
      await writer.add("before", "text ".repeat(99));
      await writer.add("a", content, entryOptions);
      await writer.finish();
      await expectHolds(sink.bytes(), { a: content, before: "text ".repeat(99) });
      const { frameLength, contentLength } = await (await opened(sink.bytes())).blockAt("a", 0);
      return frameLength < contentLength;
    };
    expect([
      await shrinks({}, {}),
      await shrinks({}, { compress: "never" }),
      await shrinks({}, { codec: "none" }),
    ]).toEqual([true, false, false]);
    expect([
      await shrinks({ compress: "never" }, {}),
      await shrinks({ compress: "never" }, { codec: "brotli", level: 2 }),
    ]).toEqual([false, true]);
    expect([await shrinks({}, {}, gzipLike), await shrinks({}, { compress: "always" }, gzipLike)]).toEqual([
      false,
      true,
    ]);
  });

  test("a block that shrinks beyond the expansion limit is padded so that readers take it", async () => {
    const files = { a: Buffer.alloc(2 ** 23, "a") };
    await expectHolds(await packed(files, { key, codec: "brotli", blockSize: 2 ** 23, dedup: false }), files);
  });

  test("content that does not compress gets short blocks, unless a size is named", async () => {
    const blockLength = async (a, options) =>
      (await (await opened(await packed({ a }, { key, ...options }))).blockAt("a", 0)).contentLength / 1024;
    const lengths = [
      blockLength(prose(2e6)),
      blockLength(noise(2e6)),
      blockLength(prose(2e6), { codec: "none" }),
      blockLength(noise(2e6), { blockSize: 2 ** 20 }),
    ];
    expect(await Promise.all(lengths)).toEqual([640, 256, 256, 1024]);
  });

  test("padding gives near sizes the same length", async () => {
    const frameLengths = (pad) =>
      Promise.all(
        [100_000, 100_100].map(
          async (size) =>
            (await (await opened(await packed({ a: noise(size) }, { key, pad }))).blockAt("a", 0)).frameLength,
        ),
      );
    expect(new Set(await frameLengths(true)).size).toBe(1);
    expect(new Set(await frameLengths(false)).size).toBe(2);
  });
});

describe("reproducible output", () => {
  test("is the same on one thread and on several", async () => {
    const write = async (jobs) => {
      const sink = new MemorySink();
      const writer = await createArchive(sink, { encrypt: false, reproducible: true, jobs });
      await writer.add("first", prose(5_000_000));
      // Threads start in the background once there is enough work.
      await new Promise((resolve) => setTimeout(resolve, jobs > 1 ? 3000 : 0));
      await writer.add("second", prose(9_000_000, 2));
      return { threads: (await writer.finish()).threads, hash: sha256(sink.bytes()) };
    };
    const [one, three] = await Promise.all([write(1), write(3)]);
    expect([one.threads, three.threads > 1, three.hash]).toEqual([1, true, one.hash]);
  });

  test("is refused with encryption", async () => {
    await failsWith(packed({}, { key, reproducible: true }), "ERR_USAGE", /reproducible/);
  });
});

describe("the writer", () => {
  test("takes overlapping calls in order", async () => {
    const sink = new MemorySink();
    const writer = await createArchive(sink, { key, blockSize: 4096 });
    const files = Object.fromEntries(Array.from({ length: 50 }, (_, i) => [`f${i}`, noise(20_000 + i, i)]));
    const adding = Object.entries(files).map(([path, bytes]) =>
      writer.add(path, Readable.from([bytes.subarray(0, 9), bytes.subarray(9)])),
    );
    await Promise.all([...adding, writer.finish()]);
    await expectHolds(sink.bytes(), files);
    await failsWith(writer.add("late", ""), "ERR_USAGE", /finished/);
  });

  test("stops pulling from a stream while the sink is stalled, and an abort ends the wait", async () => {
    let pulled = 0;
    let writes = 0;
    const controller = new AbortController();
    const stalled = new WritableStream({ write: () => (writes++ === 0 ? undefined : new Promise(() => {})) });
    const writer = await createArchive(stalled, { key, jobs: 1, signal: controller.signal });
    const endless = (function* () {
      for (;;) yield noise(2 ** 20, pulled++);
    })();
    const adding = writer.add("a", endless);
    for (let before = -1; before !== pulled; ) {
      before = pulled;
      await new Promise((resolve) => setTimeout(resolve, 300));
    }
    expect(pulled).toBeLessThan(12);
    controller.abort(new Error("enough"));
    await expect(adding).rejects.toThrow("enough");
    await expect(writer.finish()).rejects.toThrow("enough");
  });

  test("writes to a Node stream that keeps what it is given", async () => {
    const kept = [];
    const files = { a: noise(3_000_000) };
    await create(new Writable({ write: (chunk, _, done) => done(void kept.push(chunk)) }), files, {
      key,
      blockSize: 4096,
    });
    await expectHolds(Buffer.concat(kept), files);
  });

  test("stays usable after a call fails for its own reasons", async () => {
    const sink = new MemorySink();
    const writer = await createArchive(sink, { key });
    await writer.add("d/a", "x");
    const broken = (async function* () {
      yield noise(3_000_000);
      throw new Error("broken");
    })();
    await expect(writer.add("b", broken)).rejects.toThrow("broken");
    await failsWith(writer.add("missing", createReadStream("/no/such/file")), "ENOENT");
    for (const path of ["", "/a", "a/../b", "a\0", "x".repeat(65_537)])
      await failsWith(writer.add(path, ""), "ERR_USAGE");
    for (const options of [
      { mode: 0o10000 },
      { uid: 1 },
      { attributes: { a: 1.5 } },
      { mtime: new Date(Number.NaN) },
      { level: 99 },
      { codec: "xz" },
    ]) {
      await failsWith(writer.add("c", "", options), "ERR_USAGE");
    }
    await failsWith(writer.add("c", 5), "ERR_USAGE");
    await failsWith(writer.add("c", "\ud800"), "ERR_USAGE");
    for (const path of ["d/a", "d", "d/a/b"]) await failsWith(writer.add(path, "y"), "ERR_CONFLICT");
    await writer.add("b", noise(3_000_000));
    await writer.finish();
    await expectHolds(sink.bytes(), { "d/a": "x", b: noise(3_000_000) });
  });

  test("leaves nothing when it is closed unfinished or its sink fails, and replaces nothing unasked", async () => {
    const at = scratch();
    const writer = await createArchive(at("a.tuck"), { key });
    await writer.add("a", noise(1_000_000));
    await writer[Symbol.asyncDispose]();
    expect(readdirSync(at())).toEqual([]);
    await failsWith(create("/dev/full", { a: noise(1_000_000) }), "ERR_IO", /no space/);

    writeFileSync(at("a.tuck"), "mine");
    await failsWith(create(at("a.tuck"), {}), "ERR_EXISTS");
    await (await createArchive(at("a.tuck"), { key, overwrite: true })).close();
    expect([readdirSync(at()), readFileSync(at("a.tuck"), "utf8")]).toEqual([["a.tuck"], "mine"]);
  });

  test("must be told whether to encrypt", async () => {
    for (const options of [
      {},
      { password: undefined },
      { password: "" },
      { key: [] },
      { key, encrypt: false },
      { key: new Uint8Array(16) },
      { key, cipher: "none" },
    ]) {
      await failsWith(packed({}, options), "ERR_USAGE");
    }
  });

  test("reports progress", async () => {
    const seen = [];
    await packed({ a: noise(3_000_000), b: "x" }, { key, onProgress: (progress) => seen.push(progress) });
    expect([seen.length > 3, seen.at(-1)]).toEqual([true, { bytes: 3_000_001, entries: 2 }]);
  });
});
