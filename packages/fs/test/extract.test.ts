import * as fs from "node:fs";
import { selectEntries } from "@tuckbox/fs";
import { createArchive } from "@tuckbox/writer";
import { sessionOf } from "@tuckbox/writer/internal";
import { describe, expect, test } from "vitest";
import { collect, create, failsWith, key, noise, opened, scratch } from "../../writer/test/archives.js";
import { describeTree, kinds, plant, unpack } from "./trees.js";

const listing = (at) => Object.keys(describeTree(at("out"))).sort();
const text = (path) => fs.readFileSync(path, "utf8");

async function build(at, fill) {
  const writer = await createArchive(at("a.tuck"), { key });
  await fill(writer);
  await writer.finish();
}

describe("a selection", () => {
  const files = { "d/a.txt": "1", "d/e/b.txt": "2", "d/e/c.md": "3", "d.md": "4", "[x].txt": "5", "x.txt": "6" };

  test.each([
    [["d"], ["d/a.txt", "d/e/b.txt", "d/e/c.md"]],
    [
      ["./d/e/", "d.md", "d/e/c.md"],
      ["d.md", "d/e/b.txt", "d/e/c.md"],
    ],
    [["*.md"], ["d.md", "d/e/c.md"]],
    [
      ["d/*.txt", "x.txt"],
      ["d/a.txt", "x.txt"],
    ],
    [["[x].txt"], ["[x].txt"]],
  ])("of %j is %j", async (paths, expected) => {
    const at = scratch();
    await create(at("a.tuck"), files);
    expect((await collect(selectEntries(await opened(at("a.tuck")), paths))).map(({ path }) => path)).toEqual(expected);
    await unpack(at, { paths });
    expect(listing(at).filter((path) => path in files)).toEqual(expected);
  });

  test("that names nothing, or is past the size limit, fails before anything is written", async () => {
    const at = scratch();
    await create(at("a.tuck"), files);
    for (const path of ["d/a", "*.png", ""]) await failsWith(unpack(at, { paths: ["d.md", path] }), "ERR_NOT_FOUND");
    await failsWith(unpack(at, { limits: { totalSize: 5 } }), "ERR_LIMIT");
    expect(fs.existsSync(at("out"))).toBe(false);
  });
});

test("a dry run writes nothing and foresees the real one", async () => {
  const at = scratch();
  await create(at("a.tuck"), { same: "1", differs: "2", "d/new": "3" });
  expect([(await unpack(at, { dryRun: true })).created, fs.existsSync(at("out"))]).toEqual([3, false]);
  plant(at, { "out/same": "1", "out/differs": "mine" });
  const before = describeTree(at("out"));
  const dry = await unpack(at, { dryRun: true });
  expect(describeTree(at("out"))).toEqual(before);
  expect(dry).toEqual(await unpack(at));
  expect([dry.created, dry.identical, kinds(dry), text(at("out/differs"))]).toEqual([
    1,
    1,
    { differs: "exists" },
    "mine",
  ]);
});

test("overwriting replaces files, but no directory, and writes through no hard link", async () => {
  const at = scratch();
  await create(at("a.tuck"), { linked: "new", directory: "file", "file/below": "x" });
  plant(at, { outside: "mine", "out/directory/mine": "mine", "out/file": "old" });
  fs.linkSync(at("outside"), at("out/linked"));
  expect(kinds(await unpack(at, { overwrite: true }))).toEqual({ directory: "exists" });
  expect(["outside", "out/linked", "out/directory/mine", "out/file/below"].map((path) => text(at(path)))).toEqual([
    "mine",
    "new",
    "mine",
    "x",
  ]);
});

test("an aborted extraction leaves only whole files, and running it again finishes it", async () => {
  const at = scratch();
  const files = {
    ...Object.fromEntries(Array.from({ length: 40 }, (_, i) => [i, noise(300_000, i)])),
    large: noise(9_000_000),
  };
  await create(at("a.tuck"), files);
  const controller = new AbortController();
  const onProgress = ({ bytes }) => bytes > 12_000_000 && controller.abort(new Error("enough"));
  await expect(unpack(at, { signal: controller.signal, onProgress })).rejects.toThrow("enough");
  const whole = listing(at);
  expect(whole.filter((name) => !files[name]?.equals(fs.readFileSync(at("out", name))))).toEqual([]);
  expect(whole).not.toContain("large");
  expect(await unpack(at)).toMatchObject({ identical: whole.length, created: 41 - whole.length, issues: [] });
});

test("what a killed extraction left half done is finished without overwrite, and nothing of the user's is", async () => {
  const at = scratch();
  await build(at, async (writer) => {
    for (const path of ["none", "half", "whole", "empty", "secret"]) await writer.add(path, "abcd", { mode: 0o644 });
    for (const path of ["begun", "private"]) await writer.addDirectory(path, { mode: 0o777 });
  });
  plant(at, { "out/none": "", "out/half": "ab", "out/whole": "abcd", "out/empty": "", "out/secret": "xy" });
  for (const path of ["none", "half", "whole", "secret"]) fs.chmodSync(at("out", path), 0);
  for (const [path, mode] of Object.entries({ begun: 0o1700, private: 0o700 })) fs.mkdirSync(at("out", path), mode);
  expect(kinds(await unpack(at))).toEqual({ empty: "exists", secret: "exists" });
  expect(["none", "half", "whole"].map((path) => text(at("out", path)))).toEqual(["abcd", "abcd", "abcd"]);
  const modes = ["whole", "secret", "begun", "private"].map((path) => fs.statSync(at("out", path)).mode & 0o7777);
  expect(modes).toEqual([0o644, 0, 0o777, 0o700]);
});

test("no link is made to a file that was there before and has another name", async () => {
  const at = scratch();
  await build(at, (writer) =>
    Promise.all(["a", "b"].map((path) => writer.add(path, "1", { linkGroup: 1, mode: 0o644 }))),
  );
  plant(at, { outside: "1", "out/other": "" });
  fs.linkSync(at("outside"), at("out/a"));
  await unpack(at);
  expect([text(at("out/b")), fs.statSync(at("out/b")).nlink]).toEqual(["1", 1]);
});

test("a damaged block fails the entries that use it, and the rest are extracted", async () => {
  const at = scratch();
  await create(
    at("a.tuck"),
    { a: noise(4096, 1), b: noise(5000, 2), c: noise(3192, 3), d: noise(4096, 4), large: noise(5_000_000) },
    { key, blockSize: 4096 },
  );
  const archive = await opened(at("a.tuck"));
  const bytes = fs.readFileSync(at("a.tuck"));
  for (const [path, offset] of [
    ["c", 0],
    ["large", 4_000_000],
  ])
    bytes[(await archive.blockAt(path, offset)).frameOffset + 60] ^= 1;
  const { issues } = await unpack(at, {}, bytes);
  expect(issues.map(({ path, error }) => `${path} ${error.code}`).sort()).toEqual([
    "b ERR_CHECKSUM",
    "c ERR_CHECKSUM",
    "large ERR_CHECKSUM",
  ]);
  expect(listing(at)).toEqual(["a", "d"]);
});

test("entries that land on one name are reported, not merged, even when overwriting", async () => {
  const at = scratch();
  await create(at("a.tuck"), { "a/x": "first", "b/x": "second", top: "dropped" });
  for (let run = 0; run < 2; run++) {
    const result = await unpack(at, { stripComponents: 1, overwrite: true });
    expect([kinds(result), listing(at), text(at("out/x"))]).toEqual([{ "b/x": "collision" }, ["x"], "first"]);
  }
});

test("setuid and setgid bits are dropped unless asked for", async () => {
  const at = scratch();
  await build(at, (writer) => writer.add("a", "", { mode: 0o6755 }));
  const modes = [];
  for (const setuid of [false, true]) {
    await unpack(at, { setuid, overwrite: true });
    modes.push(fs.statSync(at("out/a")).mode & 0o7777);
  }
  expect(modes).toEqual([0o755, 0o6755]);
});

test("files of one link group that differ are not linked", async () => {
  const at = scratch();
  await build(at, (writer) =>
    Promise.all([writer.add("a", "1", { linkGroup: 1 }), writer.add("b", "2", { linkGroup: 1 })]),
  );
  await unpack(at);
  expect([text(at("out/a")), text(at("out/b"))]).toEqual(["1", "2"]);
});

describe.each([false, true])("with overwrite = %s, nothing is written outside the target", (overwrite) => {
  async function expectContained(at, options = {}) {
    plant(at, { "outside/mine": "mine" });
    const before = [describeTree(at("outside")), fs.statSync(at("outside")).mode];
    const result = await unpack(at, { overwrite, ...options });
    expect([describeTree(at("outside")), fs.statSync(at("outside")).mode]).toEqual(before);
    return result;
  }

  test("through a symlink in the archive", async () => {
    const at = scratch();
    await build(at, async (writer) => {
      // No honest writer puts entries below a symlink, but the format cannot rule it out.
      sessionOf(writer).draft.entries.check = () => {};
      await writer.addSymlink("link", "../outside");
      await Promise.all([
        writer.add("link/mine", "theirs"),
        writer.add("link/new", ""),
        writer.addSymlink("link/further", "x"),
      ]);
    });
    expect(Object.keys(kinds(await expectContained(at)))).toEqual(["link"]);
  });

  test("through a symlink that stripping puts above other entries", async () => {
    const at = scratch();
    await build(at, (writer) =>
      Promise.all([
        writer.addSymlink("a/d", "../outside"),
        writer.addDirectory("b/d", { mode: 0o700 }),
        writer.addSymlink("b/d/s", "x"),
      ]),
    );
    expect(kinds(await expectContained(at, { stripComponents: 1 }))).toEqual({ "a/d": "collision" });
  });

  test("through symlinks that are on disk already", async () => {
    const at = scratch();
    await build(at, (writer) =>
      Promise.all([
        writer.addDirectory("d", { mode: 0o700 }),
        ...["d/mine", "file", "dangling"].map((path) => writer.add(path, "theirs")),
      ]),
    );
    fs.mkdirSync(at("out"));
    for (const [name, target] of Object.entries({
      d: "../outside",
      file: "../outside/mine",
      dangling: "../outside/new",
    }))
      fs.symlinkSync(target, at("out", name));
    expect(Object.keys(kinds(await expectContained(at))).sort()).toEqual(
      overwrite ? [] : ["d", "d/mine", "dangling", "file"],
    );
  });
});
