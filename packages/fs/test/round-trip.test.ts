import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { compareDirectory } from "@tuckbox/fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { key, noise, opened, prose, scratch } from "../../writer/test/archives.js";
import { describeTree, pack, plant, unpack } from "./trees.js";

async function expectRoundTrip(at, options = {}, createOptions = { key }) {
  expect((await pack(at, ["in"], {}, "a.tuck", createOptions)).issues).toEqual([]);
  const result = await unpack(at, { setuid: true, ...options });
  expect(result.issues).toEqual([]);
  expect(describeTree(at("out/in"))).toEqual(describeTree(at("in")));
  return result;
}

test("any name, mode, time and kind of entry comes back the same", async () => {
  const at = scratch();
  const names = [
    " ",
    "-rf",
    "a\nb",
    "a\\b",
    "*",
    "...",
    "é",
    "e\u0301",
    "\ufeff",
    "😀",
    "x".repeat(255),
    "CON",
    "Case",
    "case",
  ];
  plant(at, Object.fromEntries(names.map((name) => [`in/${name}`, name])));
  plant(at, {
    "in/empty": "",
    "in/large": prose(5_000_000),
    "in/locked/inside": "x",
    "in/suid": "x",
    "in/one": "linked",
  });
  const raw = (path) => Buffer.from(at(path), "latin1");
  fs.mkdirSync(raw("in/\xff\xfe"));
  fs.writeFileSync(raw("in/\xff\xfe/caf\xe9"), "latin");
  fs.writeFileSync(raw("in/\xff\xfe/\xed\xb2\x80"), noise(5_000_000));
  fs.mkdirSync(at("in/hollow"));
  for (const [name, target] of Object.entries({ up: "..//./x/", absolute: "/etc/passwd", loop: "loop", odd: "\xff" }))
    fs.symlinkSync(Buffer.from(target, "latin1"), at("in", name));
  for (const name of ["in/two", "in/locked/three"]) fs.linkSync(at("in/one"), at(name));
  fs.linkSync(at("in/large"), at("in/large again"));
  for (const [name, mode] of Object.entries({
    locked: 0o555,
    suid: 0o6755,
    empty: 0o400,
    hollow: 0o3777,
    large: 0o666,
  }))
    fs.chmodSync(at("in", name), mode);
  const times = {
    empty: "0",
    suid: "-1.500001",
    large: "4102444800.999999999",
    hollow: "-1000000000",
    up: "1234567890.123456789",
    one: "1700000000.000001",
  };
  for (const [name, time] of Object.entries(times)) execFileSync("touch", ["-h", "-d", `@${time}`, at("in", name)]);
  await expectRoundTrip(at);
  expect((await compareDirectory(await opened(at("a.tuck")), at("out/in"))).differences).toEqual([]);
  for (const root of ["in", "out/in"]) fs.chmodSync(at(root, "locked"), 0o755);
});

test("any mtime comes back to the microsecond", async () => {
  const at = scratch();
  const times = fc.sample(fc.tuple(fc.integer({ min: -(2 ** 31), max: 2 ** 32 - 1 }), fc.nat(999_999)), {
    seed: 5,
    numRuns: 60,
  });
  for (const [index, [seconds, microseconds]] of times.entries()) {
    plant(at, { [`in/${index}`]: "" });
    execFileSync("touch", ["-d", `@${seconds}.${String(microseconds).padStart(6, "0")}`, at(`in/${index}`)]);
  }
  await expectRoundTrip(at);
});

test.each([4096, 2 ** 18, 2 ** 23])("a tree with repeats comes back with blocks of %d bytes", async (blockSize) => {
  const at = scratch();
  const sizes = fc.sample(fc.oneof(fc.nat(300), fc.nat(400_000)), { seed: 6, numRuns: 150 });
  plant(
    at,
    Object.fromEntries(sizes.map((size, i) => [`in/${i % 7}/${i}.${i % 3}`, (i % 2 ? noise : prose)(size, i % 50)])),
  );
  plant(at, { "in/0/copy": noise(sizes[1], 1), "in/9/copy": noise(sizes[1], 1) });
  await expectRoundTrip(at, {}, { key, blockSize });
});

test("over 65,535 entries come back, on several threads", async () => {
  const at = scratch();
  plant(at, Object.fromEntries(Array.from({ length: 66_000 }, (_, i) => [`in/${i % 100}/${i}`, i % 9 ? `${i}` : ""])));
  expect((await expectRoundTrip(at, { jobs: 2 })).threads).toBe(2);
});

test("a sparse file of over 4 GiB comes back sparse", async () => {
  const at = scratch();
  const size = 2 ** 32 + 2 ** 20;
  const marks = [0, 2 ** 31, 2 ** 32 + 5];
  const fd = fs.openSync(at("sparse"), "w");
  for (const position of marks) fs.writeSync(fd, `at ${position}`, position);
  fs.ftruncateSync(fd, size);
  fs.closeSync(fd);
  expect((await pack(at, ["sparse"], {}, "a.tuck", { key, hash: false })).size).toBeLessThan(2000);
  await unpack(at);
  const stats = fs.statSync(at("out/sparse"));
  expect([stats.size, stats.blocks < 1000]).toEqual([size, true]);
  for (const start of marks) {
    const [piece] = await fs.createReadStream(at("out/sparse"), { start, end: start + 19 }).toArray();
    expect(piece.toString()).toBe(`at ${start}`.padEnd(20, "\0"));
  }
});
