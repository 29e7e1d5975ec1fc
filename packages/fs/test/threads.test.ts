import * as fs from "node:fs";
import { extractArchive } from "@tuckbox/fs";
import { describe, expect, test } from "vitest";
import { key, noise, opened, prose, scratch } from "../../writer/test/archives.js";
import { describeTree, pack, plant, unpack } from "./trees.js";

/** Tiny files, more middling ones in a row than are read at once, and some that cannot go in a batch. */
function plantMixed(at) {
  plant(at, Object.fromEntries(Array.from({ length: 6000 }, (_, i) => [`in/${i % 9}/${i}`, prose(i % 700, i % 4000)])));
  plant(at, Object.fromEntries(Array.from({ length: 120 }, (_, i) => [`in/5/m${i}`, prose(2 ** 17 - 60 + i, i)])));
  const [long, zeros] = [noise(5_000_000), Buffer.alloc(40_000)];
  plant(at, {
    "in/6/holed": Buffer.concat([prose(99), zeros, prose(99)]),
    "in/7/long": Buffer.concat([long, zeros, prose(3_000_000), long]),
  });
  fs.linkSync(at("in/1/1"), at("in/8/link"));
}

test("the number of threads changes neither the archive nor what comes back", async () => {
  const at = scratch();
  plantMixed(at);
  const options = { encrypt: false, reproducible: true };
  const latestMtime = new Date(2 ** 42);
  await pack(at, ["in"], { latestMtime }, "one.tuck", { ...options, jobs: 1 });
  const expected = describeTree(at("in"));
  for (const jobs of [2, 8]) {
    expect((await pack(at, ["in"], { latestMtime }, "a.tuck", { ...options, jobs })).threads).toBeGreaterThan(1);
    expect(fs.readFileSync(at("a.tuck")).equals(fs.readFileSync(at("one.tuck")))).toBe(true);
    const archive = await opened(at("a.tuck"), { jobs });
    expect((await extractArchive(archive, at(`out${jobs}`), { jobs })).issues).toEqual([]);
    expect(describeTree(at(`out${jobs}/in`))).toEqual(expected);
  }
});

test("threads open the blocks of a parent with its own key", async () => {
  const at = scratch();
  plant(at, { "in/long": noise(60_000_000) });
  await pack(at, ["in"], {}, "parent.tuck");
  await pack(at, ["in"], {}, "a.tuck", { key, base: [at("parent.tuck")] });
  expect(fs.statSync(at("a.tuck")).size).toBeLessThan(10_000);
  const archive = await opened(at("a.tuck"), { key, jobs: 2 });
  // The second time, the thread is up however slow it was to start.
  await extractArchive(archive, at("first"), { jobs: 2 });
  expect(await extractArchive(archive, at("out"), { jobs: 2 })).toMatchObject({ issues: [], threads: 2 });
  expect(describeTree(at("out/in"))).toEqual(describeTree(at("in")));
});

test("closing the archive in mid-extraction leaves only whole files", async () => {
  const at = scratch();
  plant(at, Object.fromEntries(Array.from({ length: 8000 }, (_, i) => [`in/${i % 20}/${i}`, prose(5000, i)])));
  await pack(at, ["in"]);
  const archive = await opened(at("a.tuck"), { key, jobs: 8 });
  let count = 0;
  const onEntry = () => ++count === 3000 && setTimeout(() => archive.close());
  await expect(extractArchive(archive, at("out"), { jobs: 8, onEntry })).rejects.toThrow("closed");
  const files = Object.entries(describeTree(at("out/in"))).filter(([path]) => path.includes("/"));
  expect(files.length).toBeGreaterThan(2000);
  expect(describeTree(at("in"))).toMatchObject(Object.fromEntries(files));
});

/** Extracts on one thread, and tells how often the block that holds the start of `path` was read. */
async function readsOf(at, path, options = {}) {
  const bytes = fs.readFileSync(at("a.tuck"));
  const { frameOffset } = await (await opened(bytes)).blockAt(path, 0);
  let reads = 0;
  const source = {
    name: "counted",
    size: bytes.length,
    async read(offset, length) {
      if (offset === frameOffset) reads++;
      return new Uint8Array(bytes.subarray(offset, offset + length));
    },
  };
  expect((await unpack(at, { jobs: 1, ...options }, source)).issues).toEqual([]);
  return reads;
}

test("a large block is read once for all the long files in it", async () => {
  const at = scratch();
  plant(at, Object.fromEntries([1, 2, 3].map((i) => [`in/${i}`, prose(2_500_000, i)])));
  await pack(at, ["in"], {}, "a.tuck", { key, blockSize: 2 ** 23 });
  expect(await readsOf(at, "in/1")).toBe(1);
});

describe("a file that repeats one from far before", () => {
  async function extractWith(meddle) {
    const at = scratch();
    plant(at, Object.fromEntries(Array.from({ length: 7000 }, (_, i) => [`in/m/${i}`, noise(3000, i)])));
    plant(at, { "in/a": prose(9000), "in/z": prose(9000) });
    await pack(at, ["in"]);
    const reads = await readsOf(at, "in/a", { onEntry: (path) => path === "in/a" && meddle(at("out/in/a")) });
    expect(fs.readFileSync(at("out/in/z"))).toEqual(prose(9000));
    return reads;
  }

  test("does not have its block read again", async () => {
    expect(await extractWith(() => {})).toBe(1);
  });

  test.each([
    ["changed", (path) => fs.writeFileSync(path, "edit", { flag: "r+" })],
    ["cut short", (path) => fs.truncateSync(path, 10)],
    ["removed", (path) => fs.rmSync(path)],
  ])("comes from the archive if the first has been %s", async (_, meddle) => {
    expect(await extractWith(meddle)).toBe(2);
  });
});
