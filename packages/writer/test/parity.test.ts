import { createCipheriv } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync, statSync, truncateSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { generateIdentity, generateKey } from "@tuckbox/crypto";
import { assessDamage, repairArchive } from "@tuckbox/parity";
import { openArchive } from "@tuckbox/reader";
import { appendArchive, changeKeys, createArchive, MemorySink } from "@tuckbox/writer";
import { afterAll, beforeAll, describe, expect, test } from "vitest";

const MiB = 2 ** 20;
const key = generateKey();
const directory = mkdtempSync(join(tmpdir(), "tuckbox-parity-"));
afterAll(() => rmSync(directory, { recursive: true }));

function noise(length, seed = 0) {
  return createCipheriv("aes-256-ctr", Buffer.alloc(32, seed), Buffer.alloc(16)).update(Buffer.alloc(length));
}

async function pack(name, content, options) {
  const path = join(directory, name);
  const writer = await createArchive(path, options);
  await writer.add("content", content);
  await writer.finish();
  return path;
}

async function add(path, name, content) {
  const writer = await appendArchive(path, { key });
  await writer.add(name, content);
  await writer.finish();
}

async function expectRepaired(original, damage) {
  const damaged = Buffer.from(original);
  damage(damaged);
  const sink = new MemorySink();
  expect(await repairArchive(damaged, sink)).toMatchObject({ status: "repairable", unprotectedBytes: 0 });
  const repaired = sink.bytes();
  expect(original.equals(repaired)).toBe(true);
  return repaired;
}

describe("64 MiB at 5%", () => {
  const content = noise(64 * MiB);
  let original = Buffer.alloc(0);
  beforeAll(async () => {
    original = readFileSync(await pack("large.tuck", content, { key, parity: 0.05 }));
  });

  test("is at most 7% larger than without parity, and reads as usual", async () => {
    const extra = original.length / statSync(await pack("plain.tuck", content, { key })).size - 1;
    expect(extra).toBeGreaterThan(0.05);
    expect(extra).toBeLessThanOrEqual(0.07);
    const archive = await openArchive(original, { key });
    expect(content.equals(await archive.read("content"))).toBe(true);
    await archive.close();
  });

  test.each([
    ["the first 4 KiB zeroed", (file) => file.fill(0, 0, 4096)],
    ["the last 4 KiB zeroed", (file) => file.fill(0, file.length - 4096)],
    ["a burst of 1 MiB at the start", (file) => noise(MiB, 1).copy(file)],
    ["a burst of 1 MiB in the middle", (file) => noise(MiB, 1).copy(file, 12_345_678)],
    ["a burst of 1 MiB across data and parity", (file) => noise(MiB, 1).copy(file, 43.5 * MiB)],
    ["a burst of 1 MiB at the end", (file) => noise(MiB, 1).copy(file, file.length - MiB)],
    [
      "20 scattered bit flips",
      (file) => {
        const places = noise(80, 2);
        for (let i = 0; i < 20; i++) file[places.readUInt32LE(4 * i) % file.length] ^= 1 << (i % 8);
      },
    ],
  ])("is repaired after %s", async (_, damage) => {
    await expectRepaired(original, damage);
  });
});

test("an empty archive survives the loss of its first or last 4 KiB", async () => {
  const sink = new MemorySink();
  await (await createArchive(sink, { key, parity: 0.05 })).finish();
  await expectRepaired(Buffer.from(sink.bytes()), (file) => file.fill(0, 0, 4096));
  await expectRepaired(Buffer.from(sink.bytes()), (file) => file.fill(0, file.length - 4096));
});

test("an append carries the parity on", async () => {
  const path = await pack("appended.tuck", noise(100_000), { key, parity: 0.05 });
  await add(path, "more", noise(100_000, 1));
  await expectRepaired(readFileSync(path), (file) => file.fill(0, file.length - 50_000, file.length - 46_000));
});

test("what a crash left before an append is not taken for damage", async () => {
  const path = await pack("torn.tuck", noise(100_000), { key, parity: 0.05 });
  await add(path, "torn", noise(100_000, 1));
  truncateSync(path, statSync(path).size - 3000);
  await add(path, "after", noise(100_000, 2));
  expect(await assessDamage(path)).toMatchObject({ status: "intact" });
});

test("repair restores the changed slots, and never a removed one", async () => {
  const { identity, recipient } = await generateIdentity({ postQuantum: true });
  const path = await pack("rekeyed.tuck", noise(100_000), { key, parity: 0.05 });
  await changeKeys(path, { key, add: { recipient }, remove: [0] });
  const repaired = await expectRepaired(readFileSync(path), (file) => file.fill(0, 0, 4096));
  await expect(openArchive(repaired, { key })).rejects.toMatchObject({ code: "ERR_ENCRYPTION" });
  await (await openArchive(repaired, { identity })).close();
});

test("a reproducible archive is repaired around another, whose id is the same", async () => {
  const options = { encrypt: false, reproducible: true, compression: "none" };
  const inner = readFileSync(await pack("inner.tuck", noise(50_000), { ...options, parity: 1 }));
  const outer = readFileSync(await pack("outer.tuck", inner, { ...options, parity: 0.05 }));
  expect(outer.includes(inner.subarray(-20_000))).toBe(true);
  await expectRepaired(outer, (file) => file.fill(0, 0, 200));
});
