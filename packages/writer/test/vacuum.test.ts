import { chmodSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { openArchive } from "@tuckbox/reader";
import { appendArchive, vacuumArchive } from "@tuckbox/writer";
import { expect, test } from "vitest";
import {
  append,
  collect,
  create,
  expectHolds,
  failsWith,
  key,
  noise,
  opened,
  prose,
  quickKdf,
  scratch,
  sha256,
} from "./archives.js";

test("removed content is gone, with its name and hash, even from a block that it shared", async () => {
  const file = scratch()("a.tuck");
  await create(file, { a: "before", "secret-name": "secret-content", z: "after" }, { encrypt: false, codec: "none" });
  await append(file, { "secret-name": null }, {});
  const traces = () =>
    ["secret-name", "secret-content", Buffer.from(sha256("secret-content"), "hex")].map((part) =>
      readFileSync(file).includes(part),
    );
  expect(traces()).toEqual([true, true, true]);
  await vacuumArchive(file);
  expect(traces()).toEqual([false, false, false]);
  await expectHolds(file, { a: "before", z: "after" }, {});
});

test("a dry run tells the size that a vacuum then gives, and writes nothing", async () => {
  const file = scratch()("a.tuck");
  await create(file, { old: noise(2_000_000), kept: prose(500_000) });
  await append(file, { old: null });
  chmodSync(file, 0o640);
  const before = readFileSync(file);
  const dry = await vacuumArchive(file, { key, dryRun: true });
  expect(readFileSync(file).equals(before)).toBe(true);
  const real = await vacuumArchive(file, { key });
  expect(real).toMatchObject({
    sizeBefore: before.length,
    sizeAfter: statSync(file).size,
    commitsKept: 1,
    commitsDropped: 1,
  });
  // Fresh hashes compress a little differently.
  expect(Math.abs(dry.sizeAfter - real.sizeAfter)).toBeLessThan(16);
  expect([real.sizeAfter < 300_000, statSync(file).mode & 0o777]).toEqual([true, 0o640]);
});

test("kept commits keep their messages and times, and deduplication carries on", async () => {
  const file = scratch()("a.tuck");
  const big = noise(2_000_000);
  await create(file, { dropped: noise(300_000, 1), big });
  await append(file, { dropped: null, small: "small" }, { key, message: "two", time: 2n });
  await append(file, { small: null, big: null, other: noise(300_000, 2) }, { key, message: "three", time: 3n });
  await vacuumArchive(file, { key, keep: 2 });
  const log = await collect((await opened(file)).history());
  expect(log.map(({ number, message, timeNs, contentLength }) => [number, message, timeNs, contentLength])).toEqual([
    [2, "three", 3n, 2_300_005],
    [1, "two", 2n, 2_000_005],
  ]);
  expect((await append(file, { big, small: "small" })).commit.contentLength).toBe(2_300_005);
});

test("each entry keeps its codec unless another is asked for", async () => {
  const file = scratch()("a.tuck");
  await create(file, { packed: prose(100_000, 1) });
  const writer = await appendArchive(file, { key });
  await Promise.all([writer.add("raw", prose(100_000, 2), { compress: "never" }), writer.finish()]);
  const compressed = async () => {
    const archive = await opened(file);
    return Promise.all(
      ["packed", "raw"].map((path) =>
        archive.blockAt(path, 0).then((block) => block.frameLength < block.contentLength),
      ),
    );
  };
  await vacuumArchive(file, { key });
  expect(await compressed()).toEqual([true, false]);
  await vacuumArchive(file, { key, codec: "brotli" });
  expect(await compressed()).toEqual([true, true]);
});

test("a vacuum of a damaged archive fails and leaves it as it was", async () => {
  const file = scratch()("a.tuck");
  await create(file, { a: noise(600_000) });
  const bytes = readFileSync(file);
  bytes[400_000] ^= 1;
  writeFileSync(file, bytes);
  await failsWith(vacuumArchive(file, { key }), "ERR_CHECKSUM");
  expect(readFileSync(file).equals(bytes)).toBe(true);
});

test("every slot survives a vacuum, and none a rekey", async () => {
  const file = scratch()("a.tuck");
  await create(file, { a: "1" }, { key, password: "old", kdf: quickKdf });
  await vacuumArchive(file, { key });
  await expectHolds(file, { a: "1" }, { password: "old" });
  await vacuumArchive(file, { key, rekey: { password: "new", kdf: quickKdf, cipher: "chacha20-poly1305" } });
  for (const credentials of [{ key }, { password: "old" }])
    await failsWith(openArchive(file, credentials), "ERR_ENCRYPTION");
  await expectHolds(file, { a: "1" }, { password: "new" });
  await failsWith(vacuumArchive(file, { password: "new", rekey: {} }), "ERR_USAGE");
  await failsWith(vacuumArchive(file, { password: "new", keep: 0 }), "ERR_USAGE");
});
