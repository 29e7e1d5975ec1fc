import { createHook } from "node:async_hooks";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { sha256 } from "@tuckbox/crypto/internal";
import { defaultLimits, LimitError } from "@tuckbox/format";
import { hole, numberToKey, writeChunkRecord, writeVolumeRecord } from "@tuckbox/format/internal";
import { extractArchive } from "@tuckbox/fs";
import { diffArchives, openArchive, verifyArchive } from "@tuckbox/reader";
import { inContentOrder, snapshotOf } from "@tuckbox/reader/internal";
import { salvageArchive } from "@tuckbox/reader/salvage";
import { appendArchive, MemorySink, mergeArchives, vacuumArchive } from "@tuckbox/writer";
import { afterAll, describe, expect, it } from "vitest";
import { encoded, entry, Forge, numbered } from "./forge.js";

const directory = mkdtempSync(join(tmpdir(), "tuckbox-limits-"));
afterAll(() => rmSync(directory, { recursive: true }));

const MiB = 2 ** 20;
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
const holeOf = (size, more = {}) => entry({ size, extents: [{ volume: hole, offset: 0, length: size }], ...more });
const stored = (size, volume = 0) => entry({ size, extents: [{ volume, offset: 0, length: size }] });

async function all(items) {
  const list = [];
  for await (const item of items) list.push(item);
  return list;
}

async function expectLimit(promise, limit) {
  const error = await promise.then(
    () => undefined,
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(LimitError);
  expect(error).toMatchObject({ code: "ERR_LIMIT", limit, message: expect.stringContaining(limit) });
  expect(error.actual).toBeGreaterThan(error.maximum);
}

async function readAll(bytes, options = {}) {
  const archive = await openArchive(bytes, options);
  for await (const { path, type } of archive.entries()) if (type === "file") await archive.read(path);
}

let targets = 0;

/** Every job that goes through a whole archive. */
const jobs = {
  verify: async (bytes, options) => verifyArchive(await openArchive(bytes, options), options),
  extract: async (bytes, options) =>
    extractArchive(await openArchive(bytes, options), join(directory, `target${++targets}`), options),
  diff: async (bytes, options) =>
    all(diffArchives(await openArchive(bytes, options), await openArchive(bytes, options), options)),
  merge: async (bytes, options) =>
    mergeArchives([await openArchive(bytes, options)], new MemorySink(), { encrypt: false, signal: options?.signal }),
  salvage: (bytes, options) => salvageArchive(bytes, options),
};

describe("each limit", () => {
  const key = new Uint8Array(32).fill(7);
  const password = { password: "open", kdf: { name: "argon2id", memory: 64, passes: 1, lanes: 1 } };
  const empty = async (forge) => (await forge).finish([["a", entry({})]]);

  // What breaks a limit's default, and a value of the limit that lets it through, where that is cheap enough to try.
  const cases = {
    headerSize: {
      make: () =>
        empty(Forge.start({ key }, (slots) => [...slots, { type: "unknown", id: 9, body: new Uint8Array(MiB) }])),
      open: { key },
      enough: 2 * MiB,
    },
    slots: { make: () => empty(Forge.start({ key }, ([slot]) => times(257, () => slot))), open: { key }, enough: 257 },
    kdfMemory: {
      make: () => empty(Forge.start(password, ([slot]) => [slot, { ...slot, memory: 2 ** 32 - 1 }])),
      open: { password: "open" },
    },
    kdfCost: {
      make: () => empty(Forge.start(password, ([slot]) => [slot, ...times(200, () => ({ ...slot, passes: 2000 }))])),
      open: { password: "open" },
      enough: 2 ** 25,
    },
    blockSize: {
      async make() {
        const forge = await Forge.start();
        await forge.data(new Uint8Array(100), 2 ** 32 - 1);
        return forge.finish([["a", stored(1)]]);
      },
    },
    pageSize: {
      // Each key takes a few bytes of the page, and 60,000 once it is spelt out.
      make: async () => (await Forge.start()).finish(times(300, (i) => ["a".repeat(60_000) + numbered(i), entry({})])),
      enough: 18 * MiB,
    },
    treeDepth: {
      async make() {
        const forge = await Forge.start();
        let entries = await forge.leaf("entries", [["a", entry({})]]);
        while (entries.level < 32) entries = await forge.branch("entries", [entries]);
        await forge.commit({ entries });
        return forge.bytes();
      },
      enough: 33,
    },
    pathLength: { make: async () => (await Forge.start()).finish([["a".repeat(65_537), entry({})]]), enough: 65_537 },
    attributeSize: {
      async make() {
        const value = encoded((to) => to.u8(2).varint(256).varint(1).text("a").u8(4).blob(new Uint8Array(MiB)));
        return (await Forge.start()).finish([["a", value]]);
      },
      enough: 2 * MiB,
    },
    volumes: {
      async make() {
        const forge = await Forge.start();
        const { page } = await forge.leaf("volumes", [[numberToKey(1), new Uint8Array(1)]]);
        return forge.finish([["a", entry({})]], { volumes: { count: 65_537, page } });
      },
      enough: 65_537,
    },
    entries: {
      async make() {
        const forge = await Forge.start();
        await forge.commit({ entries: await forge.leaf("entries", [["a", entry({})]], 0, 2 ** 32 + 1) });
        return forge.bytes();
      },
    },
    totalSize: { make: async () => (await Forge.start()).finish([["a", holeOf(2 ** 50 + 1)]]) },
  };

  it.each(Object.entries(cases))("%s refuses by default, and can be set", async (name, { make, open, enough }) => {
    const bytes = await make();
    await expectLimit(readAll(bytes, open), name);
    const limits = { [name]: enough ?? defaultLimits[name] - 1 };
    if (enough) await readAll(bytes, { ...open, limits });
    else await expect(readAll(bytes, { ...open, limits })).rejects.toMatchObject({ maximum: limits[name] });
  });

  it("expansion refuses a block that decodes to too many times its frame", async () => {
    const forge = await Forge.start();
    await forge.data(new Uint8Array(MiB));
    const bytes = await forge.finish([["a", stored(MiB)]]);
    await expectLimit(readAll(bytes, { limits: { expansion: 1000 } }), "expansion");
    await readAll(bytes);
  });

  it("is refused if it is misspelt or could never trip", async () => {
    const bytes = await empty(Forge.start());
    for (const limits of [{ totalsize: 1 }, { totalSize: Number.NaN }, { totalSize: "1G" }, { entries: -1 }]) {
      await expect(openArchive(bytes, { limits })).rejects.toMatchObject({ code: "ERR_USAGE" });
    }
  });
});

describe("trees that share pages", () => {
  it("are refused if one tree holds a page twice", async () => {
    const forge = await Forge.start();
    let entries = await forge.leaf("entries", [["a", entry({})]]);
    while (entries.level < 30) entries = await forge.branch("entries", [entries, { ...entries, first: "b" }]);
    await forge.commit({ entries });
    await expect(readAll(forge.bytes())).rejects.toMatchObject({ code: "ERR_FORMAT" });
    expect((await jobs.verify(forge.bytes())).ok).toBe(false);
    expect((await salvageArchive(forge.bytes())).archive.commit.entries).toBeLessThan(2);
  });

  async function sharedExtents(files, ownTops) {
    const forge = await Forge.start();
    await forge.data(new Uint8Array(4));
    const leaf = await forge.extents(5000, (i) => (i * i) % 3);
    const records = [];
    for (let i = 0; i < files; i++) {
      const extentTable = ownTops ? await forge.branch("extents", [leaf]) : leaf;
      records.push([numbered(i), entry({ size: 5000, extentTable })]);
    }
    return forge.finish(records);
  }

  const extentJobs = {
    ...jobs,
    "quick verify": async (bytes) => verifyArchive(await openArchive(bytes), { quick: true }),
    vacuum: (bytes) => vacuumArchive({ source: bytes, sink: new MemorySink() }),
  };

  it.each(["verify", "quick verify", "extract", "salvage", "vacuum"])(
    "are refused by %s if thousands of files have one extent table",
    async (job) => expectLimit(extentJobs[job](await sharedExtents(5000, false)), "expansion"),
  );

  it.each(["diff", "merge"])("stop %s after a few files", async (job) => {
    await expectLimit(jobs[job](await sharedExtents(5000, false), { limits: { expansion: 4096 } }), "expansion");
  });

  it("are refused if the tables have different top pages", async () => {
    const bytes = await sharedExtents(300, true);
    await expectLimit(jobs.verify(bytes, { limits: { expansion: 4096 } }), "expansion");
  });

  it("are read if only a few files share", async () => {
    expect(await jobs.verify(await sharedExtents(3, false))).toMatchObject({ ok: true, bytes: 15_000 });
  });
});

describe("totalSize", () => {
  const limits = { totalSize: 10 * MiB };
  const holes = async () => (await Forge.start()).finish(times(1000, (i) => [numbered(i), holeOf(MiB)]));

  it.each(Object.keys(jobs))("holds for all the holes of one %s together", async (job) => {
    await expectLimit(jobs[job](await holes(), { limits }), "totalSize");
  });

  it("refuses an extraction before it writes anything, and counts only what is selected", async () => {
    const archive = await openArchive(await holes(), { limits });
    const target = join(directory, "selected");
    await expectLimit(extractArchive(archive, target), "totalSize");
    expect(existsSync(target)).toBe(false);
    expect(await extractArchive(archive, target, { paths: [numbered(7)] })).toMatchObject({ created: 1 });
  });

  it("holds for what a vacuum copies", async () => {
    const forge = await Forge.start();
    for (let i = 0; i < 11; i++) await forge.data(new Uint8Array(MiB));
    const source = await forge.finish([["a", stored(11 * MiB)]]);
    await expectLimit(vacuumArchive({ source, sink: new MemorySink() }, { limits }), "totalSize");
  });

  it("holds for chunks that overlap", async () => {
    const forge = await Forge.start();
    await forge.data(new Uint8Array(MiB));
    const chunk = encoded((to) => writeChunkRecord(to, { length: MiB / 2, hash: sha256(new Uint8Array(MiB / 2)) }));
    const chunks = await forge.leaf(
      "chunks",
      times(10_000, (i) => [numberToKey(0) + numberToKey(i), chunk]),
    );
    await expectLimit(jobs.verify(await forge.finish([["a", entry({})]], { chunks }), { limits }), "totalSize");
  });

  it("leaves a range of a huge file readable, and a file too long for an array is a limit error", async () => {
    const archive = await openArchive(await (await Forge.start()).finish([["a", holeOf(2 ** 49)]]));
    expect(await archive.read("a", { offset: 2 ** 48, length: 3 })).toEqual(new Uint8Array(3));
    await expect(archive.read("a")).rejects.toMatchObject({ code: "ERR_LIMIT" });
  });
});

describe("a small archive that asks for much", () => {
  it.each(Object.keys(jobs))("lets a signal stop %s in a huge hole", async (job) => {
    const bytes = await (await Forge.start()).finish([["a", holeOf(2 ** 49)]]);
    await expect(jobs[job](bytes, { signal: AbortSignal.timeout(50) })).rejects.toMatchObject({ name: "TimeoutError" });
  });

  async function thrashing() {
    const forge = await Forge.start();
    for (let i = 0; i < 3; i++) await forge.data(new Uint8Array(4 * MiB).fill(i));
    const extentTable = await forge.extents(20_000, (i) => (i % 2) * 8 * MiB);
    return forge.finish([["a", entry({ size: 20_000, extentTable })]]);
  }

  it("cannot have large blocks decoded again for every byte", async () => {
    const bytes = await thrashing();
    await expectLimit(readAll(bytes, { cache: { blocks: MiB } }), "expansion");
    await readAll(bytes);
  });

  it("lets a signal stop a read that only decodes", async () => {
    const archive = await openArchive(await thrashing(), { cache: { blocks: MiB }, limits: { expansion: 2 ** 40 } });
    await expect(archive.read("a", { signal: AbortSignal.timeout(50) })).rejects.toMatchObject({
      name: "TimeoutError",
    });
  });

  it("has only so many large entries in memory at a time", async () => {
    const forge = await Forge.start();
    const heavy = entry({ attributes: { a: new Uint8Array(1_000_000) } });
    const leaves = [];
    for (let i = 0; i < 10; i++)
      leaves.push(
        await forge.leaf(
          "entries",
          times(10, (j) => [numbered(10 * i + j), heavy]),
        ),
      );
    await forge.commit({ entries: await forge.branch("entries", leaves) });
    const lengths = [];
    for await (const run of inContentOrder(snapshotOf(await openArchive(forge.bytes())).pages()))
      lengths.push(run.length);
    expect(lengths).toEqual([68, 32]);
  });

  it("has what many commits share checked once", async () => {
    const forge = await Forge.start();
    for (let i = 0; i < 200; i++) await forge.data(Uint8Array.of(i));
    const file = entry({ size: 1000, extentTable: await forge.extents(1000, (i) => (2 * i) % 200) });
    const { blocks } = await forge.commit();
    for (let i = 0; i < 200; i++) {
      await forge.commit({ blocks, entries: await forge.leaf("entries", [[numbered(i), file]]) });
    }
    const archive = await openArchive(forge.bytes());
    expect(await verifyArchive(archive, { quick: true })).toMatchObject({ ok: true, commits: 201 });
    const { hits, misses } = archive.cacheStats().pages;
    // One look at each commit's own leaf, and none at the tables that they share.
    expect(hits + misses).toBeLessThan(220);
  });

  it("has each of a commit's false signatures checked once", async () => {
    const forge = await Forge.start();
    await forge.commit(
      {},
      times(64, () => ({ publicKey: new Uint8Array(32).fill(9), sign: () => new Uint8Array(64) })),
    );
    const archive = await openArchive(forge.bytes());
    const { commit } = snapshotOf(archive);
    const { isSignedBy } = commit;
    let asked = 0;
    commit.isSignedBy = (key) => ++asked && isSignedBy(key);
    expect(await archive.signers()).toEqual([]);
    expect(asked).toBe(1);
  });

  it("has a password stretched once, however many volumes name one file", async () => {
    const forge = await Forge.start({ password: "open", kdf: { name: "pbkdf2", rounds: 1000 } });
    const volume = (i) => {
      const commit = { offset: 0, length: 100, hash: new Uint8Array(32).fill(i >> 8).fill(i, 16) };
      return encoded((to) => writeVolumeRecord(to, { archiveId: forge.archiveId, commit, name: "" }));
    };
    const volumes = await forge.leaf(
      "volumes",
      times(300, (i) => [numberToKey(i + 1), volume(i)]),
    );
    const bytes = await forge.finish(
      times(300, (i) => [numbered(i), stored(1, i + 1)]),
      { volumes },
    );
    let stretched = 0;
    const hook = createHook({ init: (_, type) => type === "PBKDF2REQUEST" && stretched++ }).enable();
    const { failed } = await jobs.verify(bytes, { password: "open", volumes: [bytes] }).finally(() => hook.disable());
    // Once for the archive, and once for all its volumes.
    expect(stretched).toBe(2);
    expect(failed).toHaveLength(300);
    expect(failed[0].error.code).toBe("ERR_VOLUME");
  });

  it("fails alone with a path that is too deep for the disk", async () => {
    const bytes = await (await Forge.start()).finish([
      [`a/${"b".repeat(300)}${"/c".repeat(30_000)}`, entry({})],
      ["z", entry({})],
    ]);
    expect(await jobs.extract(bytes)).toMatchObject({ created: 1, issues: [{ kind: "failed" }] });
  });

  it("cannot lead a reader round a cycle of volumes", async () => {
    const forge = await Forge.start();
    await forge.data(Uint8Array.of(42));
    const { frame } = await forge.commit();
    const itself = encoded((to) => writeVolumeRecord(to, { archiveId: forge.archiveId, commit: frame, name: "" }));
    const volumes = await forge.leaf("volumes", [[numberToKey(1), itself]]);
    const bytes = await forge.finish([["a", stored(1, 1)]], { volumes });
    let asked = 0;
    const archive = await openArchive(bytes, { volumes: () => ++asked && bytes });
    expect(await archive.read("a")).toEqual(Uint8Array.of(42));
    expect(asked).toBe(1);
  });

  it("cannot make the next writer use absurd settings", async () => {
    const settings = { blockSize: 2 ** 50, codec: 200, level: 2 ** 40, padding: 9, parity: 2 ** 50 };
    const source = await (await Forge.start()).finish([["a", holeOf(2 ** 49)]], { settings });
    const sink = new MemorySink();
    const writer = await appendArchive({ source, sink });
    await writer.add("b", "text");
    expect((await writer.finish()).commit.settings).toMatchObject({ codec: "zstd", parity: 1 });
    expect(sink.bytes().length).toBeLessThan(MiB);
  });
});

describe("findings of the fuzzer", () => {
  it("a vacuum does not make a chunk of a false hash in an older commit", async () => {
    const forge = await Forge.start();
    await forge.data(Uint8Array.of(1, 2, 3));
    const file = { size: 3, extents: [{ volume: 0, offset: 0, length: 3 }] };
    await forge.finish([["a", entry({ ...file, sha256: new Uint8Array(32) })]]);
    const source = await forge.finish([["a", entry({ ...file, sha256: sha256(Uint8Array.of(1, 2, 3)) })]]);
    const sink = new MemorySink();
    await vacuumArchive({ source, sink }, { keep: 2 });
    for (const bytes of [source, sink.bytes()])
      expect(await jobs.verify(bytes)).toMatchObject({ ok: true, commits: 2 });
  });
});
