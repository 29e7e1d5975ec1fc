import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import { changeRepositoryKeys, isRepository, openRepository, readRepositoryHeader } from "@tuckbox/backup";
import { addSyntheticVolumes } from "@tuckbox/backup/internal";
import { openArchive, verifyArchive } from "@tuckbox/reader";
import { MemoryStore, openStore } from "@tuckbox/storage";
import { describe, expect, test } from "vitest";
import {
  describeTree,
  flipByte,
  key,
  machine,
  namesIn,
  noise,
  scratch,
  settle,
  stallAt,
  watch,
  write,
} from "./world.js";

const files = {
  "photos/one.jpg": noise(1),
  "photos/two.jpg": noise(2, 900_000),
  "secret-notes.txt": "hello",
  empty: "",
};

describe("backup and restore", () => {
  test("bring back every kind of entry", async () => {
    const { source, backup, restored, repository, root } = await machine(undefined, files);
    // Holes between the pieces take more extents than an entry has room for.
    write(source, {
      sparse: Buffer.concat(Array.from({ length: 40 }, (_, i) => [noise(i, 999), Buffer.alloc(40_000)]).flat()),
    });
    fs.symlinkSync("photos/one.jpg", join(source, "link"));
    fs.linkSync(join(source, "photos/one.jpg"), join(source, "hard"));
    fs.mkdirSync(join(source, "void"), 0o750);
    fs.chmodSync(join(source, "empty"), 0o751);
    await settle();
    const first = await backup({ message: "first" });
    expect(first.uploadedVolumes).toBeGreaterThan(1);
    expect(first.snapshot).toMatchObject({ number: 1, source, message: "first", entries: 9 });
    write(source, { more: "more" });
    expect(await backup()).toMatchObject({ changed: 1, unchanged: 9, removed: 0 });
    expect(await restored()).toEqual(describeTree(source));
    await repository.restore(join(root, "out"));
    expect(fs.statSync(join(root, "out/hard")).nlink).toBe(2);
    expect(await repository.verify()).toMatchObject({ ok: true, snapshots: 2 });
  });

  test.runIf(process.platform === "linux")("keep names that are not UTF-8", async () => {
    const { source, backup, repository, root } = await machine();
    fs.writeFileSync(Buffer.from(`${source}/caf\xe9`, "latin1"), "x");
    expect(await backup({ removeLocal: true })).toMatchObject({ filesRemoved: 1, issues: [] });
    expect((await backup()).published).toBe(false);
    await repository.restore(join(root, "out"));
    expect(fs.readdirSync(join(root, "out"), "latin1")).toEqual(["caf\xe9"]);
  });

  test("a run with no changes writes nothing, with or without its cache, and even if it reads everything", async () => {
    const { backup, calls, cacheDirectory, source } = await machine(undefined, files);
    const { snapshot } = await backup();
    calls(/./);
    expect(await backup()).toMatchObject({ published: false, snapshot, uploadedBytes: 0 });
    fs.rmSync(cacheDirectory, { recursive: true });
    fs.chmodSync(join(source, "photos/two.jpg"), fs.statSync(join(source, "photos/two.jpg")).mode);
    await backup();
    await backup({ rehash: true });
    expect(calls(/^(put|delete)|^(get|open) data/)).toEqual([]);
  });

  test.each([
    ["a removed file", (source) => fs.rmSync(join(source, "empty"))],
    ["a new mode", (source) => fs.chmodSync(join(source, "empty"), 0o700)],
    ["a new time", (source) => fs.utimesSync(join(source, "empty"), 5, 5)],
    ["a new directory", (source) => fs.mkdirSync(join(source, "new"))],
    ["a renamed directory", (source) => fs.renameSync(join(source, "photos"), join(source, "pictures"))],
  ])("%s makes a snapshot and no volume", async (_, change) => {
    const { backup, source, restored } = await machine(undefined, files);
    await settle();
    await backup();
    change(source);
    expect(await backup()).toMatchObject({ published: true, uploadedVolumes: 0 });
    expect(await restored()).toEqual(describeTree(source));
  });

  test("an edit that keeps size and mtime is noticed", async () => {
    const { backup, source, restored } = await machine(undefined, { a: "one" });
    fs.utimesSync(join(source, "a"), 5, 5);
    await settle();
    await backup();
    write(source, { a: "two" });
    fs.utimesSync(join(source, "a"), 5, 5);
    await backup();
    expect(await restored()).toEqual(describeTree(source));
  });

  test("another machine uploads only the chunks that the repository lacks", async () => {
    const large = noise("large", 3_000_000);
    const one = await machine(undefined, { large });
    await one.backup();
    const two = await machine(one.store, { shifted: Buffer.concat([Buffer.from("prefix"), large]) });
    expect((await two.backup()).uploadedBytes).toBeLessThan(300_000);
    expect(await two.restored()).toEqual(describeTree(two.source));
    expect(await two.restored({ source: one.source })).toEqual(describeTree(one.source));
  });

  test("a broken-off run resumes without sending finished volumes again", async () => {
    const many = Object.fromEntries([1, 2, 3, 4, 5, 6].map((n) => [`f${n}`, noise(n, 1_100_000)]));
    const { backup, watched, store, repository, restored, source } = await machine(undefined, many);
    await settle();
    let puts = 0;
    watched.before = async (call) => call.startsWith("put data/") && ++puts > 8 && Promise.reject(new Error("cut"));
    await expect(backup()).rejects.toThrow("cut");
    expect(await repository.snapshots()).toEqual([]);
    expect(await namesIn(store, "leases/")).toEqual([]);
    watched.before = async () => {};
    await backup();
    let stored = 0;
    for await (const { size } of store.list("data/")) stored += size;
    expect(stored).toBeLessThan(6_600_000 * 1.02);
    expect(await restored()).toEqual(describeTree(source));
  });

  test("an abort publishes nothing", async () => {
    const { backup, watched, repository } = await machine(undefined, files);
    const controller = new AbortController();
    watched.before = async (call) => call.startsWith("put data/") && controller.abort(new Error("stop"));
    await expect(backup({ signal: controller.signal })).rejects.toThrow("stop");
    expect(await repository.snapshots()).toEqual([]);
  });

  test("a snapshot is chosen by number, hash or time, and paths select within it", async () => {
    const { backup, source, restored, repository } = await machine(undefined, files);
    const { snapshot } = await backup({ time: new Date("2026-01-01") });
    const before = describeTree(source);
    write(source, { empty: "no longer" });
    await backup({ time: new Date("2026-02-01") });
    for (const at of [1, snapshot.hash.slice(0, 8), new Date("2026-01-15")])
      expect(await restored({ at })).toEqual(before);
    expect(Object.keys(await restored({ paths: ["photos/one.jpg", "*.txt"] }))).toEqual([
      "photos",
      "photos/one.jpg",
      "secret-notes.txt",
    ]);
    await expect(restored({ at: 3 })).rejects.toMatchObject({ code: "ERR_COMMIT" });
    await expect(restored({ paths: ["nothing"] })).rejects.toMatchObject({ code: "ERR_NOT_FOUND" });
    await using archive = await repository.openSnapshot();
    expect(await archive.text("empty")).toBe("no longer");
  });

  test("restore skips identical files, and keeps different ones unless told to overwrite", async () => {
    const { backup, source, repository, calls } = await machine(undefined, files);
    await backup();
    const before = describeTree(source);
    write(source, { "secret-notes.txt": "mine" });
    calls(/./);
    const kept = await repository.restore(source);
    expect(kept).toMatchObject({ created: 0, replaced: 0, issues: [{ path: "secret-notes.txt", kind: "exists" }] });
    expect(calls(/^(open|get) data/)).toEqual([]);
    expect(await repository.restore(source, { overwrite: true })).toMatchObject({ replaced: 1, issues: [] });
    expect(describeTree(source)).toEqual(before);
  });

  test("many volumes take only a few descriptors", async () => {
    const many = Object.fromEntries(Array.from({ length: 120 }, (_, n) => [`f${n}`, noise(n, 80_000)]));
    const inner = new MemoryStore();
    const { backup, restored, source, watched } = await machine(inner, many);
    expect((await backup({ volumeSize: 2 ** 16, blockSize: 4096, jobs: 1 })).uploadedVolumes).toBeGreaterThan(64);
    let [open, most] = [0, 0];
    watched.store.open = async (name) => {
      most = Math.max(most, ++open);
      return { ...(await inner.open(name)), close: async () => void open-- };
    };
    expect(await restored()).toEqual(describeTree(source));
    expect(most).toBeLessThan(40);
  });

  test("a repository and a cache inside the source are left out", async () => {
    const source = scratch();
    write(source, { a: "a", "skip.log": "b" });
    await using repository = await openRepository(join(source, "repo"), { key, create: true });
    const options = { cacheDirectory: join(source, "cache"), exclude: ["*.log"] };
    expect((await repository.backup(source, options)).snapshot.entries).toBe(1);
    expect((await repository.backup(source, options)).published).toBe(false);
    await expect(repository.backup(join(source, "repo/data"), options)).rejects.toThrow("inside the repository");
  });
});

describe("the repository", () => {
  test("shows the store no name and no content", async () => {
    const { backup, store, source } = await machine(undefined, files);
    await backup({ host: "my-laptop" });
    for (const name of await namesIn(store)) {
      expect(name).toMatch(/^(config|log|data|index|snapshots)\/[\da-f]+\.tuck$/);
      const bytes = Buffer.from(await store.get(name));
      for (const word of ["secret-notes", "photos", "hello", "my-laptop", source])
        expect(bytes.includes(word)).toBe(false);
    }
  });

  test("has its password on the config alone, and can be read without this package", async () => {
    const [place, source, flat] = [scratch(), scratch(), scratch()];
    write(source, files);
    await using repository = await openRepository(place, {
      password: "pw",
      create: true,
      kdf: { name: "pbkdf2", rounds: 10 },
    });
    const { snapshot } = await repository.backup(source, { cacheDirectory: scratch(), volumeSize: 2 ** 17 });
    await using config = await openArchive(join(place, "config/0000000001.tuck"), { password: "pw" });
    const hex = (await config.text("key")).trim();
    for (const name of await namesIn(await openStore(place))) {
      if (name.startsWith("config/")) continue;
      await using archive = await openArchive(join(place, name), { key: Buffer.from(hex, "hex") });
      expect(archive.header.slots).toEqual([{ type: "key" }]);
      if (!name.startsWith("snapshots/")) expect((await verifyArchive(archive)).ok).toBe(true);
    }
    fs.cpSync(join(place, "data"), flat, { recursive: true });
    fs.copyFileSync(join(place, snapshot.blob), join(flat, "snapshot.tuck"));
    await using archive = await openArchive(join(flat, "snapshot.tuck"), { key: Buffer.from(hex, "hex") });
    expect(await verifyArchive(archive)).toMatchObject({ ok: true, entries: 5 });
  });

  test("lists a volume's chunks in the volume and in its index", async () => {
    const [store, source] = [new MemoryStore(), scratch()];
    write(source, { a: "one", b: "three", c: "one" });
    await using repository = await openRepository(store, { encrypt: false, create: true });
    await repository.backup(source, { cacheDirectory: scratch() });
    const row = (text) => `${createHash("sha256").update(text).digest("hex")}0${text.length}000000`;
    for (const folder of ["data/", "index/"]) {
      await using archive = await openArchive(await store.get((await namesIn(store, folder))[0]));
      expect(Buffer.from(await archive.read("chunks")).toString("hex")).toBe(row("one") + row("three"));
    }
  });

  test("can be unencrypted, and then refuses a key", async () => {
    const [store, source, target] = [new MemoryStore(), scratch(), scratch()];
    write(source, files);
    await using repository = await openRepository(store, { encrypt: false, create: true });
    const options = { cacheDirectory: scratch(), parity: 0.05 };
    await repository.backup(source, options);
    expect((await repository.backup(source, options)).published).toBe(false);
    await repository.restore(target);
    expect(describeTree(target)).toEqual(describeTree(source));
    await expect(openRepository(store, { key })).rejects.toMatchObject({ code: "ERR_NOT_ENCRYPTED" });
  });

  test("is created only on request, only in an empty place, and once however many race", async () => {
    const place = scratch();
    await expect(openRepository(place, { key })).rejects.toMatchObject({ code: "ERR_MISSING" });
    write(place, { "mine.txt": "x" });
    await expect(openRepository(place, { key, create: true })).rejects.toMatchObject({ code: "ERR_EXISTS" });
    expect([await isRepository(place), await isRepository(join(place, "mine.txt"))]).toEqual([false, false]);
    const store = new MemoryStore();
    const racers = await Promise.all([1, 2, 3].map(() => openRepository(store, { key, create: true })));
    expect(new Set(racers.map(({ id }) => id)).size).toBe(1);
    expect(racers.filter(({ isNew }) => isNew)).toHaveLength(1);
    await expect(openRepository(store, { key: new Uint8Array(32) })).rejects.toMatchObject({ code: "ERR_ENCRYPTION" });
  });

  test("opens with the old or the new key wherever a change of keys stops", async () => {
    const other = new Uint8Array(32).fill(9);
    for (const [stop, working] of [
      ["put", key],
      ["delete", other],
    ] as const) {
      const { store, watched, backup } = await machine(undefined, files);
      await backup();
      watched.before = async (call) => call.startsWith(stop) && Promise.reject(new Error("killed"));
      await expect(changeRepositoryKeys(watched.store, { key, add: { key: other }, remove: [0] })).rejects.toThrow(
        "killed",
      );
      await using reopened = await openRepository(store, { key: working });
      expect((await reopened.verify()).ok).toBe(true);
      await reopened.prune({ keepLast: 1 });
      expect(await namesIn(store, "config/")).toHaveLength(1);
    }
  });

  test("refuses a change of keys that others have overtaken", async () => {
    const { store } = await machine();
    const slow = watch(store);
    const stall = stallAt(slow, /^put/);
    const late = changeRepositoryKeys(slow.store, { key, add: { key: noise(1, 32) } });
    await stall.reached;
    for (const seed of [2, 3]) await changeRepositoryKeys(store, { key, add: { key: noise(seed, 32) } });
    stall.release();
    await expect(late).rejects.toMatchObject({ code: "ERR_CHANGED" });
    expect((await readRepositoryHeader(store)).slots).toHaveLength(3);
  });
});

describe("the state database", () => {
  const stateOf = ({ cacheDirectory, repository }) => join(cacheDirectory, repository.id, "state.db");

  test("is private, and holds no names", async () => {
    const world = await machine(undefined, {
      "secret-film.mov": noise(1, 2_000_000),
      "secret-2.mov": noise(2, 2_000_000),
    });
    await settle();
    world.watched.before = async (call) => call.startsWith("put snapshots") && Promise.reject(new Error("cut"));
    await expect(world.backup()).rejects.toThrow("cut");
    const bytes = fs.readFileSync(stateOf(world));
    expect(bytes.subarray(0, 15).toString()).toBe("SQLite format 3");
    expect(bytes.includes("secret") || bytes.includes(world.source)).toBe(false);
    for (const path of [stateOf(world), join(stateOf(world), "..")]) expect(fs.statSync(path).mode & 0o077).toBe(0);
  });

  test("spares a resumed run from reading files again", async () => {
    const world = await machine(undefined, { film: noise(1, 2_000_000) });
    await settle();
    world.watched.before = async (call) => call.startsWith("put snapshots") && Promise.reject(new Error("cut"));
    await expect(world.backup()).rejects.toThrow("cut");
    world.watched.before = async () => {};
    // A file that is read would be looked up, and without its chunks, uploaded.
    for (const name of await namesIn(world.store, "index/")) await world.store.delete(name);
    const clear = `new (require("node-sqlite3-wasm").Database)(process.argv[1]).exec("PRAGMA locking_mode=EXCLUSIVE; DELETE FROM chunks")`;
    execFileSync(process.execPath, ["-e", clear, stateOf(world)], { cwd: import.meta.dirname });
    expect(await world.backup()).toMatchObject({ published: true, uploadedVolumes: 0 });
    expect(await world.restored()).toEqual(describeTree(world.source));
  });

  test.each([
    ["deleted", (path) => fs.rmSync(path)],
    ["garbage", (path) => fs.writeFileSync(path, noise(0, 20_000))],
    ["cut short", (path) => fs.truncateSync(path, 5000)],
  ])("is rebuilt from the indexes if it is %s", async (_, spoil) => {
    const world = await machine(undefined, files);
    await world.backup({ tier: "archive" });
    spoil(stateOf(world));
    write(world.source, { copy: files["photos/two.jpg"] });
    expect(await world.backup()).toMatchObject({ published: true, uploadedVolumes: 0 });
  });

  test("finds a chunk among more than it loads in one batch", async () => {
    const place = scratch();
    const world = await machine(await openStore(place), files);
    await world.backup();
    await addSyntheticVolumes(place, { key }, 100_000, 50_000);
    // The real indexes come first, and so are in the batch that fills up.
    world.watched.before = async (call) => {
      const name = /^get (index.*)/.exec(call)?.[1];
      if (name && fs.statSync(join(place, name)).size > 100_000)
        await new Promise((resolve) => setTimeout(resolve, 200));
    };
    fs.rmSync(world.cacheDirectory, { recursive: true });
    write(world.source, { copy: files["photos/two.jpg"] });
    expect(await world.backup()).toMatchObject({ published: true, uploadedVolumes: 0 });
    expect(await world.restored()).toEqual(describeTree(world.source));
  });

  test("never sends an entry to the wrong place, whichever byte of a row changes", async () => {
    const world = await machine(undefined, { a: noise(1, 5000), b: noise(2, 5000) });
    await world.backup();
    const good = fs.readFileSync(stateOf(world));
    // Rows lie at the ends of pages: the second page has the volumes, and the third the chunks.
    for (const at of [...Array(18).keys()].flatMap((n) => [8192 - 1 - 5 * n, 12288 - 1 - 2 * n])) {
      fs.writeFileSync(stateOf(world), good);
      flipByte(stateOf(world), at);
      write(world.source, { [`a${at}`]: noise(1, 5000), [`b${at}`]: noise(2, 5000) });
      await world.backup();
    }
    expect(await world.restored()).toEqual(describeTree(world.source));
  });

  test.each([
    ["gone", (store, name) => store.delete(name)],
    ["cut short", async (store, name) => store.put(name, (await store.get(name)).subarray(0, -1), { overwrite: true })],
  ])("never makes a backup rely on a volume that is %s", async (_, spoil) => {
    const { backup, store, restored, source } = await machine(undefined, files);
    await settle();
    await backup();
    await spoil(store, (await namesIn(store, "data/"))[0]);
    expect((await backup()).published).toBe(true);
    expect(await restored()).toEqual(describeTree(source));
  });

  test("serves two backups at once, and is done without where it cannot be written", async () => {
    const { backup, repository, cacheDirectory, restored, source, root } = await machine(undefined, files);
    const other = scratch();
    write(other, { x: noise("x") });
    await Promise.all([backup(), repository.backup(other, { cacheDirectory })]);
    expect(await restored({ source: other })).toEqual(describeTree(other));
    write(root, { file: "" });
    write(source, { more: "more" });
    await backup({ cacheDirectory: join(root, "file/cache") });
    expect(await restored()).toEqual(describeTree(source));
  });
});

describe("damage", () => {
  async function onDisk() {
    const place = scratch();
    const world = await machine(await openStore(place), { a: noise("a", 600_000), b: noise("b", 600_000) });
    const { snapshot } = await world.backup({ volumeSize: 2 ** 26 });
    return { ...world, place, snapshot };
  }

  test("to a volume is found, and traced to the files that it spoils", async () => {
    const { place, store, repository, root } = await onDisk();
    const [name] = await namesIn(store, "data/");
    flipByte(join(place, name), 1000);
    expect((await repository.verify({ quick: true })).ok).toBe(true);
    const report = await repository.verify();
    expect(report).toMatchObject({ ok: false, failed: [{ snapshot: 1, path: "a" }] });
    expect(report.problems[0].message).toContain(name);
    expect((await repository.restore(join(root, "out"))).issues).toMatchObject([{ path: "a", kind: "failed" }]);
    expect(fs.readdirSync(join(root, "out"))).toEqual(["b"]);
    await store.delete(name);
    expect((await repository.verify({ quick: true })).failed).toHaveLength(2);
    expect((await repository.restore(join(root, "out"))).issues[0].message).toContain(`${name} is missing`);
  });

  test("to any part of a volume is found", async () => {
    const { backup, store, repository } = await machine(undefined, { a: "one", b: noise("b", 200) });
    await backup();
    const [name] = await namesIn(store, "data/");
    const good = Buffer.from(await store.get(name));
    for (let at = 0; at < good.length; at += 11) {
      await store.put(name, good.with(at, good[at] ^ 1), { overwrite: true });
      expect((await repository.verify()).ok, `byte ${at}`).toBe(false);
    }
  });

  test("to the last snapshot stops a prune, and not the next backup", async () => {
    const { place, snapshot, repository, backup, restored, source } = await onDisk();
    flipByte(join(place, snapshot.blob), 250);
    expect((await repository.verify()).ok).toBe(false);
    await expect(repository.prune({ keepLast: 1 })).rejects.toThrow("nothing was pruned");
    expect(await backup()).toMatchObject({ published: true, uploadedVolumes: 0 });
    await repository.prune({ keepLast: 1 });
    expect((await repository.verify()).ok).toBe(true);
    expect(await restored()).toEqual(describeTree(source));
  });

  test.each([
    ["an older log record", (log) => flipByte(join(log, "0000000002.tuck"), 250)],
    ["the newest log record", (log) => flipByte(join(log, "0000000003.tuck"), 250)],
    ["the whole log", (log) => fs.rmSync(log, { recursive: true })],
  ])("to %s loses no snapshot, and is healed by the next write", async (_, spoil) => {
    const { place, repository, backup, source } = await onDisk();
    write(source, { c: "c" });
    await backup();
    const listed = async () => (await repository.snapshots()).map(({ number, hash }) => [number, hash]);
    const before = await listed();
    spoil(join(place, "log"));
    expect(await listed()).toEqual(before);
    expect((await repository.verify()).problems).toHaveLength(1);
    expect((await repository.prune({ keepLast: 2 })).deleted.bytes).toBe(0);
    expect((await repository.verify()).ok).toBe(true);
  });
});
