import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { compareDirectory } from "@tuckbox/fs";
import { appendArchive } from "@tuckbox/writer";
import { describe, expect, test } from "vitest";
import { expectHolds, failsWith, key, noise, opened, prose, scratch } from "../../writer/test/archives.js";
import { add, describeTree, letClockMove, pack, pathsIn, plant, unpack } from "./trees.js";

describe("inputs", () => {
  const stored = async (inputs, options = {}) => {
    const at = scratch();
    plant(at, { "work/src/lib/a.ts": "", "work/src/b.log": "", "work/top": "", "away/data/x": "", "away/src/y": "" });
    fs.symlinkSync("../away/data", at("work/link"));
    await pack(
      at,
      inputs.map((input) => input.replace("@", at())),
      { directory: at("work"), ...options },
    );
    return pathsIn(at("a.tuck"));
  };

  test.each([
    [["src/lib"], ["src/lib", "src/lib/a.ts"]],
    [["./src/../top", "@/work/top"], ["top"]],
    [["."], ["link", "src", "src/b.log", "src/lib", "src/lib/a.ts", "top"]],
    [
      ["../away/data", "@/away/src/y"],
      ["data", "data/x", "y"],
    ],
    [
      ["src/lib/a.ts", "src", "src/"],
      ["src", "src/b.log", "src/lib", "src/lib/a.ts"],
    ],
    [["link"], ["link"]],
    [["link/"], ["link", "link/x"]],
    [["link/../src"], ["src", "src/y"]],
  ])("%j is stored as %j", async (inputs, paths) => {
    expect(await stored(inputs)).toEqual(paths);
  });

  test("a missing input, or two that would share a name, is an error", async () => {
    await failsWith(stored(["top", "tpo"]), "ERR_MISSING", /tpo/);
    for (const inputs of [
      ["src", "../away/src"],
      [".", "../away/src"],
      ["link", "link/x"],
    ])
      await failsWith(stored(inputs), "ERR_USAGE", /both/);
  });

  test("are filtered in gitignore syntax", async () => {
    expect(await stored(["."], { exclude: ["# comment", "*.log", "/top", "link", "./src/lib/*", "!a.ts"] })).toEqual([
      "src",
      "src/lib",
      "src/lib/a.ts",
    ]);
    expect(await stored(["."], { include: ["*.ts", "*.log"], exclude: ["b.*"] })).toEqual([
      "src",
      "src/lib",
      "src/lib/a.ts",
    ]);
    expect(await stored(["."], { include: ["lib/"], exclude: ["A.TS"] })).toEqual(["src", "src/lib", "src/lib/a.ts"]);
  });

  test("can be kept from the compressor by pattern", async () => {
    const at = scratch();
    plant(at, { "in/a.dat": prose(100_000, 1), "in/b.txt": prose(100_000, 2) });
    const { size } = await pack(at, ["in"], { noCompress: ["*.dat"] });
    expect([size > 150_000, size < 160_000]).toEqual([true, true]);
  });
});

test("special files are skipped, one that vanishes is a warning, and one that changes is serious", async () => {
  const at = scratch();
  plant(at, { "in/a.x": noise(5_000_000), "in/b.x": noise(200_000), "in/c.x": "c" });
  execFileSync("mkfifo", [at("in/pipe")]);
  let meddled = false;
  const onProgress = ({ bytes }) => {
    if (bytes === 0 || meddled) return;
    meddled = true;
    fs.writeFileSync(at("in/a.x"), "edit", { flag: "r+" });
    fs.rmSync(at("in/b.x"));
  };
  await letClockMove();
  const { issues } = await pack(at, ["in"], { onProgress });
  expect(issues.map(({ path, kind, serious }) => [path, kind, serious])).toEqual([
    ["in/a.x", "changed", true],
    ["in/b.x", "vanished", false],
    ["in/pipe", "special", false],
  ]);
  expect(await pathsIn(at("a.tuck"))).toEqual(["in", "in/a.x", "in/c.x"]);
  expect(await add(at, ["in"])).toMatchObject({ bytes: 5_000_000 });
});

test("the archive never packs itself, nor its lock, nor the file that it replaces", async () => {
  const at = scratch();
  plant(at, { "in/a": "a" });
  for (let i = 0; i < 2; i++) await pack(at, ["in"], {}, "in/a.tuck");
  await letClockMove();
  expect(await add(at, ["in"], { sync: true }, "in/a.tuck")).toMatchObject({ changed: false });
  expect(await pathsIn(at("in/a.tuck"))).toEqual(["in", "in/a"]);
});

test("two copies of a tree give the same reproducible archive, and later times are clamped", async () => {
  const archives = [];
  for (const order of [
    ["a", "b/c"],
    ["b/c", "a"],
  ]) {
    const at = scratch();
    for (const name of order) plant(at, { [`in/${name}`]: name });
    fs.utimesSync(at("in/a"), 5, 5);
    await letClockMove();
    await pack(at, ["in"], {}, "plain", { encrypt: false, reproducible: true });
    await pack(at, ["in"], { latestMtime: new Date(9000) }, "clamped", { encrypt: false, reproducible: true });
    archives.push([fs.readFileSync(at("plain")), fs.readFileSync(at("clamped"))]);
  }
  expect(archives[0]).toEqual(archives[1]);
  const clamped = await opened(archives[0][1], {});
  expect([(await clamped.entry("in/a")).mtimeNs, (await clamped.entry("in/b/c")).mtimeNs]).toEqual([
    5n * 10n ** 9n,
    9n * 10n ** 9n,
  ]);
});

describe("adding again", () => {
  async function packedTree() {
    const at = scratch();
    plant(at, {
      "in/same": noise(300_000),
      "in/edit": "before",
      "in/dir/gone": "x",
      "in/keep.log": "log",
      other: "other",
    });
    fs.utimesSync(at("in/edit"), 7, 7);
    await letClockMove();
    await pack(at, ["in", "other"]);
    return at;
  }

  test("writes nothing if nothing changed, even when every file is read again", async () => {
    const at = await packedTree();
    const before = fs.readFileSync(at("a.tuck"));
    for (const rehash of [false, true])
      expect(await add(at, ["in"], { sync: true, rehash })).toMatchObject({ changed: false, stored: 0, unchanged: 6 });
    expect(fs.readFileSync(at("a.tuck")).equals(before)).toBe(true);
  });

  test("trusts a change stamp, unless told to rehash", async () => {
    const at = await packedTree();
    const writer = await appendArchive(at("a.tuck"), { key });
    await writer.add("in/edit", "forged", await (await opened(at("a.tuck"))).entry("in/edit"));
    await writer.finish();
    expect(await add(at, ["in"])).toMatchObject({ changed: false });
    expect(await add(at, ["in"], { rehash: true })).toMatchObject({ changed: true, stored: 1 });
  });

  test("sees an edit that keeps size and mtime, however soon it comes", async () => {
    const at = await packedTree();
    for (let i = 0; i < 20; i++) {
      fs.writeFileSync(at("in/edit"), `edit${i + 10}`);
      fs.utimesSync(at("in/edit"), 7, 7);
      await add(at, ["in"]);
      expect(await (await opened(at("a.tuck"))).text("in/edit")).toBe(`edit${i + 10}`);
    }
  });

  test("drops what is gone only with sync, and never what is filtered out or elsewhere", async () => {
    const at = await packedTree();
    for (const path of ["in/dir", "other"]) fs.rmSync(at(path), { recursive: true });
    await add(at, ["in"]);
    expect(await pathsIn(at("a.tuck"))).toContain("in/dir/gone");
    expect(await add(at, ["in"], { sync: true, exclude: ["*.log"] })).toMatchObject({ removed: 2 });
    await expectHolds(at("a.tuck"), {
      "in/same": noise(300_000),
      "in/edit": "before",
      "in/keep.log": "log",
      other: "other",
    });
  });

  test("asks the right directory about an input from outside", async () => {
    const at = scratch();
    plant(at, { "work/a": "", "logs/keep.log": "", "logs/gone": "" });
    await pack(at, [".", "../logs"], { directory: at("work") });
    fs.rmSync(at("logs/gone"));
    await add(at, [".", "../logs"], { directory: at("work"), sync: true, exclude: ["*.log"] });
    expect(await pathsIn(at("a.tuck"))).toEqual(["a", "logs", "logs/keep.log"]);
  });

  test("follows changes of kind and of hard links", async () => {
    const at = await packedTree();
    fs.linkSync(at("in/same"), at("in/twin"));
    await add(at, ["in"]);
    fs.rmSync(at("in/dir"), { recursive: true });
    fs.rmSync(at("in/edit"));
    fs.symlinkSync("edit", at("in/dir"));
    plant(at, { "in/edit/now a directory": "", "in/copy": noise(300_000) });
    fs.linkSync(at("in/copy"), at("in/copy twin"));
    fs.linkSync(at("in/same"), at("in/a third"));
    await add(at, ["in"], { sync: true });
    await unpack(at);
    expect(describeTree(at("out/in"))).toEqual(describeTree(at("in")));
    expect(await add(at, ["in"], { sync: true })).toMatchObject({ changed: false });
  });

  test("can be foreseen by comparing, with the packed directory or an extraction", async () => {
    const at = await packedTree();
    await unpack(at);
    plant(at, { "in/edit": "BEFORE", "in/new": "", "out/in/new": "" });
    fs.utimesSync(at("in/edit"), 7, 7);
    fs.rmSync(at("in/dir/gone"));
    fs.chmodSync(at("in/same"), 0o700);
    const archive = await opened(at("a.tuck"));
    expect(await compareDirectory(archive, at("in"))).toEqual({
      as: "in",
      issues: [],
      differences: [
        { change: "removed", path: "in/dir/gone", fields: [] },
        { change: "modified", path: "in/edit", fields: ["content"] },
        { change: "added", path: "in/new", fields: [] },
        { change: "modified", path: "in/same", fields: ["mode"] },
      ],
    });
    expect(await compareDirectory(archive, at("out"))).toMatchObject({
      as: "",
      differences: [{ change: "added", path: "in/new" }],
    });
  });
});
