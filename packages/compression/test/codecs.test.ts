import { execFileSync, spawnSync } from "node:child_process";
import { levels } from "@tuckbox/compression";
import { loadCodec } from "@tuckbox/compression/internal";
import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { noise, prose } from "./samples.js";

const names = ["zstd", "lz4", "deflate", "brotli", "snappy"];

/** Each path needs a registry of its own, since a registry keeps what it has loaded. */
async function loadPath(portable) {
  vi.stubEnv("TUCKBOX_PORTABLE", portable);
  const registry = await import(/* @vite-ignore */ new URL(`../dist/registry.js?${portable}`, import.meta.url).href);
  const libraries = await registry.compressionBackends();
  const codecs = Object.fromEntries(
    await Promise.all(names.map(async (name) => [name, await registry.loadCodec(name)])),
  );
  vi.unstubAllEnvs();
  return { libraries, codecs };
}

const paths = { fast: await loadPath("0"), portable: await loadPath("1") };
const text = prose(70_000);
const refusal = expect.objectContaining({ name: "CompressionError", code: "ERR_COMPRESSION" });

function shared(data) {
  const view = new Uint8Array(new SharedArrayBuffer(data.length + 5), 3, data.length);
  view.set(data);
  return view;
}

function skipOrFail(context, reason) {
  if (process.env.CI === "true") throw new Error(reason);
  context.skip(reason);
}

function tool(context, name) {
  if (spawnSync(name, ["--version"]).error) skipOrFail(context, `${name} is not installed`);
  return (args, input) => execFileSync(name, args, { input });
}

test("the portable path has no native library, and the fast one has all that there are", (context) => {
  const portable = {
    zstd: "@bokuweb/zstd-wasm",
    lz4: "lz4js",
    deflate: "fflate",
    brotli: "brotli-wasm",
    snappy: "snappyjs",
  };
  expect(paths.portable.libraries).toEqual(portable);
  const { zstd, lz4, deflate, brotli } = paths.fast.libraries;
  expect([deflate, brotli]).toEqual(["node:zlib", "node:zlib"]);
  if (zstd === portable.zstd || lz4 === portable.lz4) skipOrFail(context, "an optional add-on is not installed");
});

test("a codec is loaded once, and an unknown one is refused", async () => {
  expect(await loadCodec("zstd")).toBe(await loadCodec("zstd"));
  await expect(loadCodec("constructor")).rejects.toMatchObject({ code: "ERR_USAGE" });
});

describe.each(names.flatMap((name) => Object.keys(paths).map((path) => [name, path])))("%s, %s", (name, path) => {
  const codec = paths[path].codecs[name];
  const other = paths[path === "fast" ? "portable" : "fast"].codecs[name];
  const level = levels[name].default;
  const body = codec.compress(text, level);

  test("both paths read what it writes, from and to shared memory", () => {
    const piece = fc.tuple(
      fc.constantFrom(noise, prose, (length) => Buffer.alloc(length)),
      fc.oneof(fc.nat(40), fc.nat(70_000)),
    );
    const property = fc.property(fc.array(piece, { maxLength: 3 }), (pieces) => {
      const data = Buffer.concat([Buffer.of(1), ...pieces.map(([make, length]) => make(length))]);
      const packed = shared(codec.compress(shared(data), level));
      for (const reader of [codec, other]) expect(data.equals(reader.decompress(packed, data.length))).toBe(true);
    });
    fc.assert(property, { seed: 1, numRuns: 30 });
  });

  test("its lowest and highest levels work, and differ", () => {
    const { min, max } = levels[name];
    const [low, high] = [min, max].map((level) => codec.compress(text, level));
    for (const packed of [low, high]) expect(text.equals(other.decompress(packed, text.length))).toBe(true);
    expect(high.length).toBeLessThan(min < max ? low.length : text.length);
  });

  test("its results are the caller's to keep", () => {
    const small = prose(300, 1);
    const packed = codec.compress(small, level);
    const results = [packed, codec.decompress(packed, small.length), body];
    const copies = results.map((result) => Buffer.from(result));
    codec.decompress(codec.compress(prose(300, 2), level), 300);
    for (const [i, result] of results.entries()) {
      expect(copies[i].equals(result)).toBe(true);
      expect(result.buffer.byteLength).toBeLessThanOrEqual(result.length + 16);
    }
  });

  test("a wrong length and a body that is cut short are refused", () => {
    for (const length of [1, text.length - 1, text.length + 1])
      expect(() => codec.decompress(body, length)).toThrow(refusal);
    for (const end of [0, 1, 5, 1000, -3, -2, -1])
      expect(() => codec.decompress(body.subarray(0, end), text.length)).toThrow(refusal);
  });

  test("a corrupt body gives the declared length or an error, and does no lasting harm", () => {
    const small = codec.compress(text.subarray(0, 2000), level);
    const edits = fc.array(fc.tuple(fc.nat(small.length - 1), fc.nat(255)), { minLength: 1, maxLength: 4 });
    const property = fc.property(edits, (edits) => {
      const corrupt = Uint8Array.from(small);
      for (const [at, byte] of edits) corrupt[at] = byte;
      let outcome = "";
      try {
        outcome = codec.decompress(corrupt, 2000).length;
      } catch (error) {
        outcome = error.code;
      }
      expect([2000, "ERR_COMPRESSION"]).toContain(outcome);
    });
    fc.assert(property, { seed: 2, numRuns: 500 });
    expect(text.equals(codec.decompress(body, text.length))).toBe(true);
  });
});

test.each(Object.keys(paths))("bombs are refused without the memory that they ask for (%s)", (path) => {
  const size = 2 ** 27;
  const run = (last) => Buffer.of(2 | last, 0, 0x10, 0);
  const zeros = Buffer.alloc(size);
  const bombs = [
    // Runs of 128 KiB, in a frame that declares no size, then in one that declares a false one.
    ["zstd", Buffer.concat([Buffer.from("28b52ffd0080", "hex"), Buffer.alloc(4 * 8191, run(0)), run(1)])],
    ["zstd", Buffer.concat([Buffer.from("28b52ffd808000000400", "hex"), Buffer.alloc(4 * 8191, run(0)), run(1)])],
    ["zstd", Buffer.concat([Buffer.from("28b52ffda000000040", "hex"), Buffer.alloc(4 * 8191, run(0)), run(1)])],
    [
      "lz4",
      Buffer.concat([Buffer.of(0x1f, 0, 1, 0), Buffer.alloc(size / 256, 255), Buffer.of(0, 0x50, 1, 2, 3, 4, 5)]),
    ],
    ["snappy", Buffer.from("ffffffff070061", "hex")],
    ["deflate", paths.fast.codecs.deflate.compress(zeros, 4)],
    ["brotli", paths.fast.codecs.brotli.compress(zeros, 2)],
  ];
  // In a process of its own, where nothing else makes the memory grow.
  const script = `
    import { readFileSync } from "node:fs";
    import { loadCodec } from "@tuckbox/compression/internal";
    const outcomes = [];
    for (const [name, hex] of JSON.parse(readFileSync(0, "utf8"))) {
      const codec = await loadCodec(name);
      const before = process.memoryUsage.rss();
      try { codec.decompress(Buffer.from(hex, "hex"), 2 ** 18); } catch (error) {
        outcomes.push([name, error.code, process.memoryUsage.rss() - before < 2 ** 25]);
      }
    }
    console.log(JSON.stringify(outcomes));`;
  const output = execFileSync(process.execPath, ["--input-type=module", "-e", script], {
    cwd: import.meta.dirname,
    env: { ...process.env, TUCKBOX_PORTABLE: path === "portable" ? "1" : "0" },
    input: JSON.stringify(bombs.map(([name, bomb]) => [name, Buffer.from(bomb).toString("hex")])),
  });
  expect(JSON.parse(output)).toEqual(bombs.map(([name]) => [name, "ERR_COMPRESSION", true]));
});

describe.each(Object.keys(paths))("beside other programs (%s)", (path) => {
  const { zstd, lz4, snappy, brotli } = paths[path].codecs;

  test("zstd frames pass both ways, ours without a checksum and theirs without a size", (context) => {
    const command = tool(context, "zstd");
    const ours = zstd.compress(text, 3);
    expect(ours[4] & 4).toBe(0);
    expect(command(["-d"], ours).equals(text)).toBe(true);
    const theirs = command(["--long=26"], text);
    expect(theirs[4] >> 5).toBe(0);
    expect(text.equals(zstd.decompress(theirs, text.length))).toBe(true);
    expect(() => zstd.decompress(theirs, text.length - 1)).toThrow(refusal);
    expect(() => zstd.decompress(theirs.subarray(0, -1), text.length)).toThrow(refusal);
    expect(() => zstd.decompress(command(["--long=27"], text), text.length)).toThrow(refusal);
    expect(() => zstd.decompress(Buffer.concat([theirs, theirs]), 2 * text.length)).toThrow(refusal);
  });

  test("the lz4 command reads a full block whose last match would start too late", (context) => {
    const command = tool(context, "lz4");
    for (const distance of [10, 11, 12, 13]) {
      const data = Buffer.concat([
        Buffer.from("matching"),
        Buffer.alloc(65_528 - distance),
        Buffer.from("matching"),
        noise(distance - 8),
      ]);
      const body = lz4.compress(data, 1);
      const length = Buffer.alloc(4);
      length.writeUInt32LE(body.length);
      const frame = Buffer.concat([Buffer.from("04224d18604082", "hex"), length, body, Buffer.alloc(4)]);
      expect(command(["-d"], frame).equals(data)).toBe(true);
    }
  });

  test("bodies written by hand from the formats' descriptions are read, or refused", () => {
    const decoded = (codec, hex, length) => Buffer.from(codec.decompress(Buffer.from(hex, "hex"), length)).toString();
    expect(decoded(snappy, "0708786162" + "0102", 7)).toBe("xababab");
    expect(decoded(lz4, "2461620200" + "506364656667", 15)).toBe("abababababcdefg");
    expect(() => decoded(snappy, "0708786162", 7)).toThrow(refusal);
    expect(() => decoded(snappy, "0708786162" + "0502", 7)).toThrow(refusal);
    expect(() => decoded(lz4, "2461620300" + "506364656667", 15)).toThrow(refusal);
    expect(() => decoded(lz4, "2461620000" + "506364656667", 15)).toThrow(refusal);
    // "a", in the large-window variant that is not part of RFC 7932.
    expect(() => decoded(brotli, "111e0000026103", 1)).toThrow(refusal);
  });
});
