import { createHash, generateKeyPairSync } from "node:crypto";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { concatBytes, decodeFrameHeader, numberToKey, writeExtent } from "@tuckbox/format/internal";
import { extractArchive } from "@tuckbox/fs";
import { diffArchives, openArchive, StorageError } from "@tuckbox/reader";
import { snapshotOf } from "@tuckbox/reader/internal";
import { salvageArchive } from "@tuckbox/reader/salvage";
import { appendArchive, createArchive, MemorySink, mergeArchives } from "@tuckbox/writer";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { encoded, entry, Forge, numbered } from "./forge.js";

const directory = mkdtempSync(join(tmpdir(), "tuckbox-salvage-"));
afterAll(() => rmSync(directory, { recursive: true }));

const key = new Uint8Array(32).fill(3);
const storage = { blockSize: 4096, codec: "none" } as const;

/** Text that neither compresses away nor deduplicates. */
const text = (seed, length = 40) =>
  createHash("shake256", { outputLength: length / 2 })
    .update(String(seed))
    .digest("hex");
const filesOf = (count, length, seed = "") =>
  Object.fromEntries(Array.from({ length: count }, (_, i) => [numbered(i), text(seed + i, length)]));

async function create(files, options = {}) {
  const sink = new MemorySink();
  const writer = await createArchive(sink, { ...storage, ...(options.encrypt === false ? {} : { key }), ...options });
  for (const [path, content] of Object.entries(files)) await writer.add(path, content);
  await writer.finish();
  return sink.bytes();
}

/** A file that is `undefined` is removed. */
async function append(source, files, options = {}) {
  const sink = new MemorySink();
  const writer = await appendArchive({ source, sink }, { key, ...options });
  for (const [path, content] of Object.entries(files))
    await (content ? writer.add(path, content) : writer.remove(path));
  await writer.finish();
  return concatBytes([source, sink.bytes()]);
}

/** Every frame of a sound archive, with what it holds: "data", "commit", or a table and "leaf" or "branch". */
async function framesOf(bytes, options = { key }) {
  const { log } = snapshotOf(await openArchive(bytes, options));
  const frames = [];
  for (let at = log.header.bytes.length; at < bytes.length; at = frames.at(-1).end) {
    const { kind, length } = decodeFrameHeader(bytes.subarray(at));
    const frame = { start: at, end: at + length + 20, holds: ["data", "page", "commit", "parity"][kind - 1] };
    if (kind === 2) {
      const [table, level] = (await log.coder.open(bytes.subarray(at, frame.end), "page", log.shared.limits)).content;
      frame.holds = `${["entries", "blocks", "chunks", "volumes", "extents"][table - 1]} ${level ? "branch" : "leaf"}`;
    }
    frames.push(frame);
  }
  return (holds) => frames.filter((frame) => !holds || frame.holds === holds);
}

type Frames = Awaited<ReturnType<typeof framesOf>>;

function zeroed(bytes, ...frames) {
  const copy = new Uint8Array(bytes);
  for (const { start, end } of frames.flat()) copy.fill(0, start, end);
  return copy;
}

function flipped(bytes, ...frames) {
  const copy = new Uint8Array(bytes);
  for (const { start } of frames.flat()) copy[start + 40] ^= 1;
  return copy;
}

async function salvage(bytes, options = { key }) {
  const { archive, lost } = await salvageArchive(bytes, options);
  const files = {};
  for await (const { path } of archive.entries()) files[path] = await archive.text(path);
  return { archive, lost, files, kinds: lost.map(({ kind }) => kind) };
}

const without = (files, isGone) => Object.fromEntries(Object.entries(files).filter(([path]) => !isGone(path)));

describe("an archive with one commit and an index of several pages", () => {
  const files = filesOf(2000);
  let bytes: Uint8Array, frames: Frames;
  beforeAll(async () => {
    bytes = await create(files);
    frames = await framesOf(bytes);
    expect(frames("entries leaf").length).toBeGreaterThan(2);
  });

  it("loses nothing if it is sound", async () => {
    const { archive, lost } = await salvageArchive(bytes, { key });
    const original = await openArchive(bytes, { key });
    expect(lost).toEqual([]);
    expect(archive.commit).toEqual(original.commit);
    expect((await diffArchives(original, archive).next()).done).toBe(true);
  });

  it("loses just the files of a damaged data block, and extracts the rest", async () => {
    const { archive, lost, files: found } = await salvage(flipped(bytes, frames("data")[0]));
    expect(lost.map(({ kind, path, error }) => [kind, path, error.code])).toEqual(
      Array.from({ length: Math.ceil(4096 / 40) }, (_, i) => ["file", numbered(i), "ERR_CHECKSUM"]),
    );
    expect(found).toEqual(without(files, (path) => path <= lost.at(-1).path));
    const paths = ["f00001*"];
    expect((await extractArchive(archive, join(directory, "rest"), { paths })).issues).toEqual([]);
    expect(readdirSync(join(directory, "rest"))).toHaveLength(97);
    expect(readFileSync(join(directory, "rest", numbered(103)), "utf8")).toBe(files[numbered(103)]);
    expect((await archive.entry(0)).path).toBe(numbered(103));
  });

  it("tells the range and count of a damaged leaf", async () => {
    const { lost, files: found } = await salvage(zeroed(bytes, frames("entries leaf")[1]));
    expect(lost).toEqual([expect.objectContaining({ kind: "entries", count: 2000 - Object.keys(found).length })]);
    const [{ from, to, count, description }] = lost;
    expect(found).toEqual(without(files, (path) => path >= from && path < to));
    expect(description).toBe(`${count} entries from "${from}" on and before "${to}" are lost with the index`);
  });

  it("finds the leaves of a damaged branch, and says that no commit vouches for them", async () => {
    const { lost, files: found } = await salvage(zeroed(bytes, frames("entries branch")));
    expect(found).toEqual(files);
    expect(lost).toMatchObject([{ kind: "unvouched", first: numbered(0), last: numbered(1999), count: 2000 }]);
  });

  it("tells which range is missing below a damaged branch", async () => {
    const { lost, files: found } = await salvage(zeroed(bytes, frames("entries branch"), frames("entries leaf")[1]));
    const [{ from, to, count }] = lost;
    expect(count).toBe(2000 - Object.keys(found).length);
    expect(found).toEqual(without(files, (path) => path >= from && path < to));
  });

  it("loses nothing with the block table", async () => {
    expect(await salvage(zeroed(bytes, frames("blocks leaf")))).toMatchObject({ lost: [], files });
  });

  it.each([
    ["is zeroed", () => zeroed(bytes, frames("commit"))],
    ["has a bit flipped", () => flipped(bytes, frames("commit"))],
    ["lacks its last byte", () => bytes.subarray(0, -1)],
    ["is cut off with the top page", () => bytes.subarray(0, frames("entries branch")[0].start + 5)],
  ])("gives every file if the commit %s", async (_, damage) => {
    const { archive, kinds, files: found } = await salvage(damage());
    expect(found).toEqual(files);
    expect(kinds).toEqual(["commit", "unvouched"]);
    expect(archive.commit).toMatchObject({ number: 0, entries: 2000 });
  });

  it("gives the leaves before a cut, and says where they end", async () => {
    const { lost, files: found } = await salvage(bytes.subarray(0, frames("entries leaf")[1].end + 100));
    const { from, to } = lost.find(({ kind }) => kind === "entries");
    expect(to).toBeUndefined();
    expect(found).toEqual(without(files, (path) => path >= from));
    expect(Object.keys(found).length).toBeGreaterThan(1000);
  });

  it("gives nothing, and says so, if the cut is before the index", async () => {
    expect(await salvage(bytes.subarray(0, 20_000))).toMatchObject({ files: {}, kinds: ["commit", "entries"] });
  });

  it("takes a later version's loose leaves over the older ones that they replace", async () => {
    const later = await append(bytes, { [numbered(5)]: "new", [numbered(6)]: undefined });
    const { files: found, lost } = await salvage(zeroed(later, (await framesOf(later))("entries branch")[1]));
    expect(found).toEqual({ ...without(files, (path) => path === numbered(6)), [numbered(5)]: "new" });
    expect(lost).toMatchObject([
      { kind: "entries" },
      { kind: "unvouched", first: numbered(0) },
      { kind: "older", commit: 1 },
    ]);
  });

  it("can be merged into a sound archive, and cannot be a parent", async () => {
    const { archive } = await salvageArchive(bytes.subarray(0, -1), { key });
    const sink = new MemorySink();
    await expect(create({}, { base: archive })).rejects.toMatchObject({ code: "ERR_USAGE" });
    await mergeArchives([archive], sink, { key });
    expect(await salvage(sink.bytes())).toMatchObject({ lost: [], files });
  });

  it("needs the key, keeps to the limits, reports progress and can be aborted", async () => {
    const cut = bytes.subarray(0, -1);
    await expect(salvageArchive(cut, { key: new Uint8Array(32) })).rejects.toMatchObject({ code: "ERR_ENCRYPTION" });
    await expect(salvageArchive(cut, { key, limits: { entries: 5 } })).rejects.toMatchObject({ limit: "entries" });
    const controller = new AbortController();
    const options = { key, signal: controller.signal, onProgress: () => controller.abort(new Error("enough")) };
    await expect(salvageArchive(cut, options)).rejects.toThrow("enough");
  });

  it("does not take a failing source for damage", async () => {
    const [{ start }] = frames("entries leaf");
    const read = async (offset, length) => {
      if (offset === start) throw new StorageError("ERR_IO", "the disk failed");
      return bytes.slice(offset, offset + length);
    };
    await expect(salvageArchive({ name: "disk", size: bytes.length, read }, { key })).rejects.toThrow(
      "the disk failed",
    );
  });
});

describe("an archive with history", () => {
  const first = { kept: text(1), changed: text(2), removed: text(3) };
  const second = { kept: text(1), changed: text(4), added: text(5) };
  const change = { changed: text(4), added: text(5), removed: undefined };
  let bytes: Uint8Array, frames: Frames;
  beforeAll(async () => {
    bytes = await append(await create(first), change);
    frames = await framesOf(bytes);
  });

  it("does not bring back what a damaged commit removed", async () => {
    const { files, kinds } = await salvage(flipped(bytes, frames("commit")[1]));
    expect(files).toEqual(second);
    expect(kinds).toEqual(["commit", "unvouched"]);
  });

  it("says so when an older commit's entries stand in", async () => {
    const { files, lost } = await salvage(zeroed(bytes, frames("entries leaf")[1]));
    expect(files).toEqual(first);
    expect(lost).toMatchObject([
      { kind: "entries", count: 3, description: expect.stringContaining("older versions stand in") },
      { kind: "older", commit: 1, count: 3, description: expect.stringContaining("changed or removed since") },
    ]);
  });

  it("does not put an older content in place of a damaged one", async () => {
    const { files, kinds } = await salvage(zeroed(bytes, frames("data")[1]));
    expect(files).toEqual({ kept: text(1) });
    expect(kinds).toEqual(["file", "file"]);
  });

  it("loses nothing with an older commit", async () => {
    const { files, lost } = await salvage(zeroed(bytes, frames("commit")[0], frames("blocks leaf")));
    expect([files, lost]).toEqual([second, []]);
  });

  it("gives the commit that is asked for, past a damaged one", async () => {
    const longer = zeroed(await append(bytes, { third: "3" }), frames("commit")[1]);
    const { files, lost } = await salvage(longer, { key, at: 1 });
    expect([files, lost]).toEqual([first, []]);
    await expect(salvageArchive(longer, { key, at: 2 })).rejects.toMatchObject({ code: "ERR_COMMIT" });
  });

  it("gives the last commit when an append broke off before its index", async () => {
    expect(await salvage(bytes.subarray(0, frames("data")[1].end))).toMatchObject({ files: first, kinds: ["commit"] });
  });
});

describe.each([
  ["with hashes", { hash: true }],
  ["without hashes", { hash: false, dedup: false }],
])("frames of a broken-off append, %s,", (_, options) => {
  const base = { base: text(0, 100) };
  const [torn, committed] = [filesOf(3, 4096, "torn"), filesOf(3, 4096, "committed")];
  let bytes: Uint8Array, frames: Frames;
  beforeAll(async () => {
    const whole = await append(await create(base, options), torn, options);
    const broken = whole.subarray(0, (await framesOf(whole))("commit")[1].start);
    bytes = await append(broken, committed, options);
    frames = await framesOf(bytes);
  });

  it("are passed over for those of the commit", async () => {
    const { files } = await salvage(zeroed(bytes, frames("blocks leaf")));
    expect(files).toEqual({ ...base, ...committed });
  });

  it("are told from later ones without a commit", async () => {
    const { files } = await salvage(zeroed(flipped(bytes, frames("blocks leaf")), frames("commit")[1]));
    expect(files).toEqual({ ...base, ...committed });
  });

  it("never stand in for damaged ones, whichever frames are damaged", async () => {
    const later = frames().slice(-6);
    expect(later.map(({ holds }) => holds).join()).toMatch(/^data.*commit$/);
    for (let mask = 0; mask < 2 ** later.length; mask++) {
      const { files, lost } = await salvage(
        zeroed(
          bytes,
          later.filter((_, i) => mask & (1 << i)),
        ),
      );
      // With the newer entries gone too, those of the broken-off append are all there is, and are announced.
      const isTorn = mask >> (later.length - 2) === 3 && lost.some(({ kind }) => kind === "unvouched");
      for (const [path, content] of Object.entries(files)) {
        expect(content, `${path} with damage ${mask}`).toBe({ ...base, ...(isTorn ? torn : committed) }[path]);
      }
    }
  });
});

describe("an unencrypted archive with another stored inside", () => {
  const plain = { encrypt: false, reproducible: true, hash: false, dedup: false, blockSize: 65_536 };
  let bytes: Uint8Array, frames: Frames;
  beforeAll(async () => {
    const inner = await create({ a: text("inner"), secret: text("secret") }, plain);
    const sink = new MemorySink();
    const writer = await createArchive(sink, { ...storage, ...plain });
    await writer.add("a", text("outer", 65_536));
    await writer.add("b.tuck", inner);
    await writer.finish();
    bytes = sink.bytes();
    frames = await framesOf(bytes, {});
  });

  it.each([
    ["header", ({ start }) => ({ start, end: start + 30 })],
    ["content", ({ start }) => ({ start: start + 40, end: start + 50 })],
  ])("does not take its frames when the %s of their block is damaged", async (_, part) => {
    const damaged = zeroed(bytes, part(frames("data")[1]), frames("commit"));
    expect((await salvage(damaged, {})).files).toEqual({ a: text("outer", 65_536) });
    expect((await salvage(damaged.subarray(0, frames("data")[1].end), {})).files).toEqual({});
  });

  it("does not take them when the file ends inside their block", async () => {
    expect((await salvage(bytes.subarray(0, frames("data")[1].end - 4), {})).files).toEqual({});
  });
});

describe("with a signer or an expected commit", () => {
  const pair = () =>
    generateKeyPairSync("ed25519", {
      publicKeyEncoding: { type: "spki", format: "pem" },
      privateKeyEncoding: { type: "pkcs8", format: "pem" },
    });
  const { publicKey: signer, privateKey: sign } = pair();
  const files = filesOf(900);
  let bytes: Uint8Array, frames: Frames, trusts: object[];
  beforeAll(async () => {
    bytes = await create(files, { sign });
    frames = await framesOf(bytes);
    trusts = [
      { key, signer },
      { key, expectCommit: (await openArchive(bytes, { key })).commit.hash },
    ];
  });

  it("takes no page that the hashes do not lead to", async () => {
    const damaged = zeroed(bytes, frames("entries branch"));
    for (const trust of trusts) {
      const { files, lost } = await salvage(damaged, trust);
      expect(files).toEqual({});
      expect(lost).toMatchObject([{ kind: "entries", count: 900 }]);
    }
    expect(await (await salvageArchive(damaged, { key })).archive.signers()).toEqual([]);
  });

  it("takes nothing that follows the commit", async () => {
    const cut = (await append(bytes, { forged: "x" }, { unsigned: true })).subarray(0, -1);
    for (const trust of trusts) {
      const found = await salvage(cut, trust);
      expect([found.files, found.kinds]).toEqual([files, ["commit"]]);
    }
  });

  it("takes loose blocks only if a file's SHA-256 covers them", async () => {
    expect((await salvage(zeroed(bytes, frames("blocks leaf")), trusts[0])).files).toEqual(files);
    const unhashed = await create({ a: text(1) }, { sign, hash: false, dedup: false });
    const damaged = zeroed(unhashed, (await framesOf(unhashed))("blocks leaf"));
    expect((await salvage(damaged, trusts[0])).kinds).toEqual(["file"]);
    expect(await salvage(damaged)).toMatchObject({ files: { a: text(1) }, kinds: ["unvouched"] });
  });

  it("fails if the commit is damaged or another's", async () => {
    const damaged = flipped(bytes, frames("commit"));
    await expect(salvageArchive(damaged, trusts[0])).rejects.toMatchObject({ code: "ERR_SIGNATURE" });
    await expect(salvageArchive(damaged, trusts[1])).rejects.toMatchObject({ code: "ERR_COMMIT" });
    await expect(salvageArchive(bytes, { key, signer: pair().publicKey })).rejects.toMatchObject({
      code: "ERR_SIGNATURE",
    });
  });
});

describe("the other tables", () => {
  it("finds the leaves of an extent table whose branch is damaged", async () => {
    const forge = await Forge.start();
    await forge.data(Buffer.from("ab"));
    const extent = (i) => [
      numberToKey(i),
      encoded((to) => writeExtent(to, { volume: 0, offset: 1 - (i % 2), length: 1 })),
    ];
    const leaves = [];
    for (const start of [0, 20])
      leaves.push(
        await forge.leaf(
          "extents",
          Array.from({ length: 20 }, (_, i) => extent(start + i)),
        ),
      );
    const sha256 = createHash("sha256").update("ba".repeat(20)).digest();
    const bytes = await forge.finish([
      ["a", entry({ size: 40, sha256, extentTable: await forge.branch("extents", leaves) })],
    ]);
    const frames = await framesOf(bytes, {});
    const found = await salvage(zeroed(bytes, frames("extents branch")), {});
    expect([found.files, found.lost]).toEqual([{ a: "ba".repeat(20) }, []]);
    expect((await salvage(zeroed(bytes, frames("extents leaf")[0]), {})).kinds).toEqual(["file"]);
  });

  it("needs no chunk table, and reads a thin archive's parent without a commit", async () => {
    const files = { big: text("big", 600_000) };
    const parent = await create(files);
    const chunks = (await framesOf(parent))("chunks leaf");
    expect(chunks).toHaveLength(1);
    expect(await salvage(zeroed(parent, chunks))).toMatchObject({ files, lost: [] });

    const thin = await create({ ...files, own: text(1) }, { base: parent });
    const options = { key, volumes: [parent] };
    expect((await salvage(thin.subarray(0, -1), options)).files).toEqual({ ...files, own: text(1) });
    const found = await salvage(zeroed(thin, (await framesOf(thin))("volumes leaf")), options);
    expect([found.files, found.kinds]).toEqual([{ own: text(1) }, ["file"]]);
  });
});
