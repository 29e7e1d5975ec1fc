import { readFileSync, statSync } from "node:fs";
import { diffArchives, findChunk, listChunks, openArchive } from "@tuckbox/reader";
import { appendArchive, createArchive, vacuumArchive } from "@tuckbox/writer";
import fc from "fast-check";
import { expect, test } from "vitest";
import {
  append,
  collect,
  create,
  expectHolds,
  failsWith,
  hashesIn,
  hashesOf,
  key,
  noise,
  opened,
  prose,
  scratch,
  sha256,
} from "./archives.js";

test("any run of changes leaves every commit as a model says, also after a vacuum", async () => {
  const at = scratch();
  // Long names make for small pages, so that trees have branches, and pages split and empty.
  const path = fc
    .array(fc.constantFrom("a", "a.b", "b", "c"), { minLength: 1, maxLength: 3 })
    .map((names) => names.join("/"));
  const change = fc.oneof(
    fc.record({ add: path, seed: fc.nat(5), size: fc.constantFrom(0, 10, 5000, 300_000) }),
    fc.record({ many: path, seed: fc.nat(5), count: fc.nat(250) }),
    fc.record({ remove: path }),
    fc.record({ rename: path, to: path }),
  );
  const within = (name, directory) => `${name}/`.startsWith(`${directory}/`);
  let runs = 0;
  const property = fc.asyncProperty(
    fc.array(fc.array(change, { maxLength: 5 }), { minLength: 3, maxLength: 6 }),
    async (commits) => {
      const file = at(`${runs++}.tuck`);
      await create(file, {}, { key, blockSize: 4096, codec: "lz4" });
      const versions = [{}];
      for (const changes of commits) {
        const model = { ...versions.at(-1) };
        const writer = await appendArchive(file, { key });
        const attempt = (call, apply) =>
          call.then(apply, (error) => expect(error.code).toMatch(/CONFLICT|NOT_FOUND|USAGE/));
        const add = (name, content) =>
          attempt(writer.add(name, content), () => {
            for (const other in model) if (within(other, name) || within(name, other)) delete model[other];
            model[name] = content;
          });
        for (const change of changes) {
          if (change.add) await add(change.add, noise(change.size, change.seed));
          for (let i = 0; i < change.count; i++)
            await add(`${change.many}/${prose(900, i + 1000 * change.seed)}`, `${i}`);
          const from = change.remove ?? change.rename;
          if (!from) continue;
          await attempt(change.remove ? writer.remove(from) : writer.rename(from, change.to), () => {
            for (const name of Object.keys(model).filter((other) => within(other, from))) {
              if (change.rename) model[change.to + name.slice(from.length)] = model[name];
              delete model[name];
            }
          });
        }
        if ((await writer.finish()).changed) versions.push(model);
        else expect(hashesOf(model)).toEqual(hashesOf(versions.at(-1)));
      }
      for (const kept of [versions, versions.slice(-3)]) {
        if (kept !== versions) await vacuumArchive(file, { key, keep: 3 });
        for (const [index, files] of kept.entries()) await expectHolds(file, files, { key, at: index + 1 });
      }
    },
  );
  await fc.assert(property, { seed: 4, numRuns: 20 });
});

test("an append leaves the old bytes alone and keeps the archive's settings and metadata", async () => {
  const file = scratch()("a.tuck");
  await create(
    file,
    { a: "1" },
    { key, codec: "brotli", level: 2, blockSize: 8192, pad: true, metadata: { owner: "lab" } },
  );
  const before = readFileSync(file);
  const { commit, size } = await append(file, { a: "2", b: "3" }, { key, message: "more" });
  expect(readFileSync(file).subarray(0, before.length)).toEqual(before);
  expect(commit).toMatchObject({
    number: 2,
    message: "more",
    entriesWritten: 2,
    entriesRemoved: 0,
    bytesAdded: size - before.length,
    metadata: { owner: "lab" },
  });
  expect(commit.settings).toEqual({ codec: "brotli", level: 2, blockSize: 8192, pad: true, parity: 0 });
  expect([size, commit]).toEqual([statSync(file).size, (await opened(file)).commit]);
});

test("nothing is written if nothing changed", async () => {
  const file = scratch()("a.tuck");
  const files = { small: "1", large: noise(1_000_000), empty: "" };
  await create(file, files);
  const before = readFileSync(file);
  expect(await append(file, files, { key, message: "again" })).toMatchObject({
    changed: false,
    commit: { number: 1 },
    size: before.length,
  });
  expect(readFileSync(file).equals(before)).toBe(true);
  expect(await append(file, {}, { key, metadata: { a: 1 } })).toMatchObject({ changed: true });
});

test("new data is deduplicated against what earlier commits removed or replaced", async () => {
  const file = scratch()("a.tuck");
  const [small, other, large] = [noise(50_000, 1), noise(50_000, 2), noise(900_000, 3)];
  await create(file, { small, other, large });
  const { commit } = await append(file, { small: null, other: "replaced", large: null });
  expect((await append(file, { x: small, y: other, z: large })).commit.contentLength).toBe(commit.contentLength);
  await expectHolds(file, { other: "replaced", x: small, y: other, z: large });
});

test("an insertion costs about a chunk, and a new entry a few pages", async () => {
  const file = scratch()("a.tuck");
  const bytes = noise(8_000_000);
  const many = Object.fromEntries(Array.from({ length: 30_000 }, (_, i) => [`many/${i}`, `${i}`]));
  await create(file, { big: bytes, ...many });
  const edited = Buffer.concat([bytes.subarray(0, 4_000_000), noise(100, 1), bytes.subarray(4_000_000)]);
  expect((await append(file, { big: edited })).commit.bytesAdded).toBeLessThan(400_000);
  for (let i = 0; i < 5; i++)
    expect((await append(file, { [`many/15000.${i}`]: "x" })).commit.bytesAdded).toBeLessThan(50_000);
  expect(sha256(await (await opened(file)).read("big"))).toBe(sha256(edited));
});

test("rename moves a tree without new content, and never over something", async () => {
  const file = scratch()("a.tuck");
  const { commit } = await create(file, { "d/a": "1", "d/e/b": "2", "d.txt": "3", f: "4" });
  const writer = await appendArchive(file, { key });
  await failsWith(writer.rename("d", "f"), "ERR_CONFLICT");
  await failsWith(writer.rename("d", "f/g"), "ERR_CONFLICT");
  await failsWith(writer.rename("d", "d/x"), "ERR_USAGE");
  await failsWith(writer.rename("nothing", "x"), "ERR_NOT_FOUND");
  await writer.rename("d", "x/y");
  expect((await writer.finish()).commit.contentLength).toBe(commit.contentLength);
  await expectHolds(file, { "x/y/a": "1", "x/y/e/b": "2", "d.txt": "3", f: "4" });

  const clearing = await appendArchive(file, { key });
  expect(await clearing.clear()).toBe(4);
  await clearing.finish();
  await expectHolds(file, {});
});

test("a commit is chosen by number, hash or time", async () => {
  const file = scratch()("a.tuck");
  const first = await create(file, { a: "1" }, { key, time: new Date("2020-01-01") });
  await append(file, { a: "2" }, { key, time: new Date("2021-01-01") });
  const last = await append(file, { a: "3" }, { key, time: new Date("2022-01-01") });
  const textAt = async (at) => (await opened(file, { key, at })).text("a");
  expect(
    await Promise.all(
      [2, first.commit.hash.slice(0, 8), new Date("2021-01-01"), new Date("2020-12-31"), undefined].map(textAt),
    ),
  ).toEqual(["2", "1", "2", "1", "3"]);
  for (const at of [0, 4, "00000000", new Date("2019-01-01")]) await failsWith(textAt(at), "ERR_COMMIT", /1 to 3/);
  expect((await collect((await opened(file)).history())).map(({ number }) => number)).toEqual([3, 2, 1]);
  await opened(file, { key, expectCommit: last.commit.hash });
  await failsWith(openArchive(file, { key, expectCommit: first.commit.hash }), "ERR_COMMIT");
});

test("a diff tells what was added, removed and modified, with or without stored hashes", async () => {
  const at = scratch();
  await create(at("a"), { same: "1", gone: "2", edited: "3", chmod: "4" });
  const writer = await createArchive(at("b"), { key, hash: false });
  await Promise.all([
    writer.add("same", "1"),
    writer.add("edited", "X"),
    writer.add("chmod", "4", { mode: 0o600 }),
    writer.add("new", ""),
    writer.finish(),
  ]);
  const differences = await collect(diffArchives(await opened(at("a")), await opened(at("b"))));
  expect(differences.map(({ change, path, fields }) => [change, path, fields])).toEqual([
    ["modified", "chmod", ["mode"]],
    ["modified", "edited", ["content"]],
    ["removed", "gone", undefined],
    ["added", "new", undefined],
  ]);
});

test("an entry's chunks are listed, and each is found by its hash, in a parent too", async () => {
  const at = scratch();
  const shared = noise(700_000);
  const big = Buffer.concat([shared, Buffer.alloc(100_000), noise(300_000, 1)]);
  await create(at("parent.tuck"), { shared, small: "small" });
  await create(at("child.tuck"), { big, small: "small" }, { key, base: at("parent.tuck") });
  const archive = await opened(at("child.tuck"));
  const chunks = await listChunks(archive, "big");
  expect([chunks.length > 8, chunks.reduce((sum, { length }) => sum + length, 0)]).toEqual([true, 1_000_000]);
  for (const { offset, length, hash } of chunks) {
    expect([sha256(big.subarray(offset, offset + length)), sha256(await findChunk(archive, hash))]).toEqual([
      hash,
      hash,
    ]);
  }
  expect(await listChunks(archive, "small")).toEqual([{ offset: 0, length: 5, hash: sha256("small") }]);
  expect([
    Buffer.from(await findChunk(archive, sha256("small"))).toString(),
    await findChunk(archive, sha256("other")),
  ]).toEqual(["small", undefined]);
});

test("a second writer is told who holds the lock, or waits; a reader keeps its commit throughout", async () => {
  const file = scratch()("a.tuck");
  const files = { a: noise(600_000) };
  await create(file, files);
  const reader = await opened(file);
  const first = await appendArchive(file, { key });
  await failsWith(appendArchive(file, { key }), "ERR_LOCKED", new RegExp(`process ${process.pid}`));
  await failsWith(vacuumArchive(file, { key }), "ERR_LOCKED");
  await failsWith(createArchive(file, { key, overwrite: true }), "ERR_LOCKED");
  const second = append(file, { c: "3" }, { key, wait: 60_000 });
  await Promise.all([first.remove("a"), first.add("b", "2"), first.finish(), second]);
  await vacuumArchive(file, { key });
  await expectHolds(file, { b: "2", c: "3" });
  expect(await hashesIn(reader)).toEqual(hashesOf(files));
});

test("a wrong key changes nothing and leaves no lock", async () => {
  const file = scratch()("a.tuck");
  await create(file, { a: "1" });
  await failsWith(appendArchive(file, { key: new Uint8Array(32) }), "ERR_ENCRYPTION");
  expect((await append(file, { b: "2" })).commit.number).toBe(2);
});
