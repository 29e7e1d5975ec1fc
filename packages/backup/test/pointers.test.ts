import * as fs from "node:fs";
import { join } from "node:path";
import { openStore } from "@tuckbox/storage";
import { describe, expect, test } from "vitest";
import { describeTree, flipByte, machine, namesIn, noise, scratch, settle, write } from "./world.js";

const files = { "d/a.jpg": noise("a"), "b.jpg": noise("b"), empty: "" };
const namesOf = (directory) => Object.keys(describeTree(directory));

async function offloaded(options = {}) {
  const world = await machine(undefined, files);
  const original = describeTree(world.source);
  expect(await world.backup({ removeLocal: true, ...options })).toMatchObject({
    pointersWritten: 3,
    filesRemoved: 3,
    issues: [],
  });
  return { ...world, original };
}

describe("pointers", () => {
  test("are written beside their files once, follow changes, and are not backed up", async () => {
    const { backup, source, restored } = await machine(undefined, files);
    const original = describeTree(source);
    expect(await backup({ writePointers: true })).toMatchObject({ pointersWritten: 3, filesRemoved: 0 });
    expect(await backup({ writePointers: true })).toMatchObject({ published: false, pointersWritten: 0 });
    expect(await restored()).toEqual(original);
    write(source, { "b.jpg": "new" });
    expect((await backup({ writePointers: true })).pointersWritten).toBe(1);
    expect(JSON.parse(fs.readFileSync(join(source, "b.jpg.tuckptr"), "utf8")).size).toBe(3);
  });

  test("count as their files, so the next backup has nothing to do", async () => {
    const { backup, source, restored, original, calls } = await offloaded();
    expect(namesOf(source)).toEqual(["b.jpg.tuckptr", "d", "d/a.jpg.tuckptr", "empty.tuckptr"]);
    calls(/./);
    for (const options of [{}, { removeLocal: true }])
      expect(await backup(options)).toMatchObject({ published: false, issues: [] });
    expect(calls(/^put/)).toEqual([]);
    expect(await restored()).toEqual(original);
  });

  test("count as their files when moved, renamed or copied to another machine, with the volumes offline", async () => {
    const { backup, source, store, repository } = await offloaded({ tier: "archive" });
    fs.renameSync(join(source, "d/a.jpg.tuckptr"), join(source, "c.png.tuckptr"));
    expect(await backup()).toMatchObject({ changed: 1, removed: 1, uploadedVolumes: 0, issues: [] });
    const other = await machine(store, { "x.tuckptr": fs.readFileSync(join(source, "c.png.tuckptr")) });
    expect((await other.backup()).snapshot.bytes).toBe(files["d/a.jpg"].length);
    for (const name of await namesIn(store, "data/")) await store.rehydrate(name, "high");
    store.finishRehydration();
    await using archive = await repository.openSnapshot({ source });
    expect(Buffer.from(await archive.read("c.png")).equals(files["d/a.jpg"])).toBe(true);
  });

  test("are excluded by the names of their files, not by their own", async () => {
    const { backup, source, restored } = await machine(undefined, { "a.jpg": "a", "b.txt": "b" });
    await backup({ removeLocal: true });
    write(source, { "mine.jpg.tuckptr": "text", "folder.tuckptr/c.jpg": "c" });
    expect((await backup({ exclude: ["*", "!*.jpg"] })).issues).toEqual([]);
    expect(Object.keys(await restored())).toEqual(["a.jpg"]);
  });

  test.each([
    ["CRLF", (text) => text.replaceAll("\n", "\r\n")],
    ["a byte order mark", (text) => `\ufeff${text}`],
    ["UTF-16", (text) => Buffer.from(`\ufeff${text}`, "utf16le")],
  ])("survive being saved with %s", async (_, save) => {
    const { backup, source } = await offloaded();
    write(source, { "b.jpg.tuckptr": save(fs.readFileSync(join(source, "b.jpg.tuckptr"), "utf8")) });
    expect(await backup()).toMatchObject({ published: false, issues: [] });
  });

  test("that are damaged or of another repository are reported, and stored as they are", async () => {
    const { backup, source, restored } = await offloaded();
    const text = fs.readFileSync(join(source, "b.jpg.tuckptr"), "utf8");
    write(source, { "b.jpg.tuckptr": text.replace('"size": 1', '"size": 2') });
    expect((await backup({ removeLocal: true })).issues).toMatchObject([{ path: "b.jpg.tuckptr", serious: true }]);
    expect(await restored()).toHaveProperty(["b.jpg.tuckptr"]);
    expect(namesOf(source)).toContain("b.jpg.tuckptr");
    const stranger = await machine(undefined, { "b.jpg.tuckptr": text });
    expect((await stranger.backup()).issues[0].message).toContain("another repository");
  });

  test.each([
    ["text", "my notes"],
    ["JSON", '{"pointer": 1}'],
    ["nothing", ""],
    ["binary data", noise(1, 100)],
    ["much data", noise(1)],
  ])("are not mistaken for a file that has such a name and holds %s", async (_, content) => {
    const { backup, source, restored, repository } = await machine(undefined, { "x.tuckptr": content });
    const original = describeTree(source);
    for (const removeLocal of [false, true]) expect((await backup({ removeLocal })).issues).toEqual([]);
    expect((await repository.restore(source)).issues).toEqual([]);
    expect([describeTree(source), await restored()]).toEqual([original, original]);
  });

  test.each([
    ["emptied", () => "", "is damaged"],
    ["cut short", (text) => text.slice(0, 40), "is damaged"],
    ["of a later kind", (text) => text.replace('Pointer": 1', 'Pointer": 2'), "later release"],
  ])("that are %s are reported", async (_, spoil, reason) => {
    const { backup, source } = await offloaded();
    write(source, { "b.jpg.tuckptr": spoil(fs.readFileSync(join(source, "b.jpg.tuckptr"), "utf8")) });
    expect((await backup()).issues).toMatchObject([{ serious: true, message: expect.stringContaining(reason) }]);
  });

  test("of another repository are reported by restore, and left as they are", async () => {
    const { source } = await offloaded();
    const stranger = await machine(undefined, { other: "other" });
    await stranger.backup();
    const { issues } = await stranger.repository.restore(source);
    expect(issues.map(({ path }) => path)).toEqual(["b.jpg.tuckptr", "d/a.jpg.tuckptr", "empty.tuckptr"]);
    expect(issues[0]).toMatchObject({ serious: true, message: expect.stringContaining("another repository") });
    expect(namesOf(source)).toContain("b.jpg.tuckptr");
  });

  test("turn back into files on restore, also where they have moved since the last backup", async () => {
    const { repository, source, original } = await offloaded();
    fs.renameSync(join(source, "b.jpg.tuckptr"), join(source, "d/moved.jpg.tuckptr"));
    expect(await repository.restore(source, { paths: ["d/moved.jpg.tuckptr"] })).toMatchObject({
      created: 1,
      pointersRemoved: 1,
      issues: [],
    });
    expect(namesOf(source)).toEqual(["d", "d/a.jpg.tuckptr", "d/moved.jpg", "empty.tuckptr"]);
    expect(await repository.restore(source)).toMatchObject({ pointersRemoved: 2, issues: [] });
    expect(describeTree(source)).toEqual({ ...original, "d/moved.jpg": original["b.jpg"] });
  });

  test("count as their files in a comparison with the directory", async () => {
    const { repository, source } = await offloaded();
    expect((await repository.compare(source)).differences).toEqual([]);
    fs.renameSync(join(source, "b.jpg.tuckptr"), join(source, "c.jpg.tuckptr"));
    const { differences } = await repository.compare(source);
    expect(differences.map(({ change, path }) => `${change} ${path}`)).toEqual(["removed b.jpg", "added c.jpg"]);
  });

  test("stay while their volumes are offline", async () => {
    const { repository, source, store, original } = await offloaded({ tier: "archive" });
    expect((await repository.restore(source, { rehydrate: "standard" })).waiting.files).toBe(2);
    expect(namesOf(source)).toEqual(["b.jpg.tuckptr", "d", "d/a.jpg.tuckptr", "empty"]);
    store.finishRehydration();
    await repository.restore(source);
    expect(describeTree(source)).toEqual(original);
  });

  test("count as different local files where the snapshot has something else", async () => {
    const { repository, source, original } = await offloaded();
    fs.renameSync(join(source, "d/a.jpg.tuckptr"), join(source, "b.jpg.tuckptr"));
    expect((await repository.restore(source)).issues).toMatchObject([{ path: "b.jpg", kind: "exists" }]);
    expect(describeTree(source)["b.jpg"]).toBe(original["d/a.jpg"]);
  });

  test("that are out of date never replace the file beside them", async () => {
    const { repository, source, backup } = await machine(undefined, { old: "old" });
    await backup();
    write(source, { new: "first" });
    await backup({ writePointers: true });
    write(source, { new: "second" });
    await repository.restore(source, { at: 1, overwrite: true });
    expect(fs.readFileSync(join(source, "new"), "utf8")).toBe("second");
  });
});

describe("removing local files", () => {
  test.each(["put data/", "put snapshots/", "put log/0000000002"])("does not begin if %s fails", async (failing) => {
    const { backup, source, watched } = await machine(undefined, files);
    const original = describeTree(source);
    watched.before = async (call) => call.startsWith(failing) && Promise.reject(new Error("refused"));
    await expect(backup({ removeLocal: true })).rejects.toThrow("refused");
    expect(describeTree(source)).toEqual(original);
  });

  test("spares a file that changed meanwhile, even with its size and mtime as they were", async () => {
    const { backup, source, watched } = await machine(undefined, { a: "one", b: "one", c: "one" });
    fs.utimesSync(join(source, "a"), 5, 5);
    watched.before = async (call) => {
      if (!call.startsWith("put snapshots/")) return;
      write(source, { a: "two", b: "longer" });
      fs.utimesSync(join(source, "a"), 5, 5);
    };
    const { issues } = await backup({ removeLocal: true });
    expect(issues.map(({ path, kind }) => `${path} ${kind}`).sort()).toEqual(["a changed", "b changed"]);
    expect(namesOf(source).filter((name) => !name.endsWith(".tuckptr"))).toEqual(["a", "b"]);
  });

  test("spares a file whose copy in the repository has rotted", async () => {
    const place = scratch();
    const { backup, source, store } = await machine(await openStore(place), { a: noise("a") });
    await backup();
    flipByte(join(place, (await namesIn(store, "data/"))[0]));
    expect(await backup({ removeLocal: true })).toMatchObject({
      filesRemoved: 0,
      issues: [{ path: "a", kind: "failed" }],
    });
    expect(namesOf(source)).toContain("a");
  });

  test("uploads again what the repository has lost since the last backup", async () => {
    const { backup, source, store, restored } = await machine(undefined, files);
    const original = describeTree(source);
    await settle();
    await backup();
    for (const name of await namesIn(store, "data/")) await store.delete(name);
    expect((await backup({ removeLocal: true })).filesRemoved).toBe(3);
    expect(await restored()).toEqual(original);
  });

  test("spares files to keep, excluded ones, symlinks, and a file whose pointer has no room", async () => {
    const long = "n".repeat(250);
    const { backup, source } = await machine(undefined, {
      password: "pw",
      "x.log": "x",
      taken: "t",
      "taken.tuckptr": "mine",
      [long]: "l",
    });
    fs.symlinkSync("password", join(source, "link"));
    const before = describeTree(source);
    const result = await backup({ removeLocal: true, keepLocal: [join(source, "link")], exclude: ["*.log"] });
    expect(result.filesRemoved).toBe(0);
    expect(result.issues.map(({ path }) => path).sort()).toEqual([long, "taken"]);
    expect(describeTree(source)).toMatchObject(before);
  });

  test("spares the repository's own volumes where its data folder is a link into the directory", async () => {
    const place = scratch();
    const { backup, source, repository } = await machine(await openStore(place), { a: noise("a") });
    await backup();
    fs.renameSync(join(place, "data"), join(source, "volumes"));
    fs.symlinkSync(join(source, "volumes"), join(place, "data"));
    expect(await backup({ removeLocal: true })).toMatchObject({ filesRemoved: 1, issues: [] });
    await expect(repository.backup(join(source, "volumes"))).rejects.toThrow("inside the repository");
    expect((await repository.verify()).ok).toBe(true);
  });
});

describe("offloaded hard links", () => {
  /** The names of each file in a directory. */
  function linksIn(directory) {
    const names = new Map();
    for (const name of namesOf(directory)) {
      const { ino } = fs.statSync(join(directory, name));
      names.set(ino, [...(names.get(ino) ?? []), name]);
    }
    return [...names.values()].map((group) => group.join("="));
  }

  async function pair(options = () => ({ removeLocal: true })) {
    const world = await machine(undefined, { m: "same" });
    const at = (name) => join(world.source, name);
    fs.linkSync(at("m"), at("n"));
    expect((await world.backup(options(at))).issues).toEqual([]);
    async function backedUp() {
      expect((await world.backup()).issues).toEqual([]);
      expect((await world.backup()).published).toBe(false);
      const target = scratch();
      await world.repository.restore(target);
      return linksIn(target);
    }
    return { ...world, at, backedUp };
  }

  test("are linked again, and their pointers are no change", async () => {
    const { backup, source, repository } = await pair();
    expect(linksIn(source)).toEqual(["m.tuckptr=n.tuckptr"]);
    expect((await backup()).published).toBe(false);
    await repository.restore(source);
    expect(linksIn(source)).toEqual(["m=n"]);
  });

  test.each(["a", "z"])(
    "stay linked when a pointer is renamed to %s, and a copy is a file of its own",
    async (name) => {
      const { at, backedUp } = await pair();
      fs.renameSync(at("n.tuckptr"), at(`${name}.tuckptr`));
      fs.copyFileSync(at("m.tuckptr"), at("zz.tuckptr"));
      expect(await backedUp()).toEqual([[name, "m"].sort().join("="), "zz"]);
    },
  );

  test("stay linked, and apart, when other hard links appear", async () => {
    const { at, backedUp, source } = await pair();
    write(source, { a: "other" });
    fs.linkSync(at("a"), at("b"));
    expect(await backedUp()).toEqual(["a=b", "m=n"]);
  });

  test.each(["m", "n"])("stay linked when %s is kept", async (kept) => {
    const { backedUp } = await pair((at) => ({ removeLocal: true, keepLocal: [at(kept)] }));
    expect(await backedUp()).toEqual(["m=n"]);
  });

  test("stay linked when a copy of the directory has parted their pointers", async () => {
    const { at, backedUp } = await pair();
    fs.rmSync(at("n.tuckptr"));
    fs.copyFileSync(at("m.tuckptr"), at("n.tuckptr"));
    expect(await backedUp()).toEqual(["m=n"]);
  });

  test("come back together from pointers that have moved, even if only one is asked for", async () => {
    const { at, repository, source } = await pair();
    fs.renameSync(at("n.tuckptr"), at("z.tuckptr"));
    expect(await repository.restore(source, { paths: ["m"] })).toMatchObject({ pointersRemoved: 2, issues: [] });
    expect(linksIn(source)).toEqual(["m=z"]);
  });

  test("part, with their pointers, once the files have been parted", async () => {
    const { at, backup, backedUp, source } = await pair(() => ({ writePointers: true }));
    fs.utimesSync(at("m"), 5, 5);
    await backup({ writePointers: true });
    fs.rmSync(at("n"));
    fs.copyFileSync(at("m"), at("n"));
    fs.utimesSync(at("n"), 5, 5);
    await backup({ removeLocal: true });
    expect(linksIn(source)).toEqual(["m.tuckptr", "n.tuckptr"]);
    expect(await backedUp()).toEqual(["m", "n"]);
  });
});

describe("prune", () => {
  test("keeps the only copy of a file whose pointer has left the directory, until told to forget it", async () => {
    const { backup, source, repository, original } = await offloaded();
    const elsewhere = scratch();
    fs.renameSync(join(source, "b.jpg.tuckptr"), join(elsewhere, "b.jpg.tuckptr"));
    const pointer = fs.readFileSync(join(elsewhere, "b.jpg.tuckptr"));
    await backup();
    const { kept, deleted } = await repository.prune({ keepLast: 1 });
    expect([kept.map(({ reasons }) => reasons), deleted.volumes]).toEqual([[["pointer"], ["last"]], 0]);
    await repository.restore(elsewhere, { paths: ["b.jpg"] });
    expect(describeTree(elsewhere)).toEqual({ "b.jpg": original["b.jpg"] });

    expect((await repository.prune({ keepLast: 1, forgetOffloaded: true })).dropped).toHaveLength(1);
    write(source, { "b.jpg.tuckptr": pointer });
    expect((await backup()).issues[0].message).toContain("no longer has");
  });

  test("drops a snapshot whose offloaded files a later one has", async () => {
    const { backup, source, repository, original, restored } = await offloaded();
    write(source, { diary: "monday" });
    await backup();
    write(source, { diary: "tuesday" });
    await backup();
    expect((await repository.prune({ keepLast: 1 })).dropped).toHaveLength(2);
    expect(await restored()).toMatchObject(original);
  });
});
