import { spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { openArchive, verifyArchive } from "@tuckbox/reader";
import { MemorySink, vacuumArchive } from "@tuckbox/writer";
import { describe, expect, test } from "vitest";
import {
  append,
  create,
  expectHolds,
  failsWith,
  hashesIn,
  hashesOf,
  key,
  noise,
  opened,
  packed,
  scratch,
} from "./archives.js";

const before = { kept: noise(9000, 1), edited: noise(9000, 2), removed: "x" };
const changes = { edited: noise(30_000, 3), removed: null, added: "y" };
const after = { kept: before.kept, edited: changes.edited, added: "y" };

/** A disk that dies at its `fatal`th step, where each part of a write and each sync is a step. */
function dyingSink(fatal) {
  const disk = { synced: [], unsynced: [], steps: 0, died: false, closed: false };
  const step = () => {
    disk.died ||= disk.steps++ === fatal;
    if (disk.died) throw new Error("power cut");
  };
  const sync = async () => {
    step();
    disk.synced.push(...disk.unsynced.splice(0));
  };
  const write = async (parts) => {
    for (const part of parts) {
      if (!disk.died) disk.unsynced.push(Buffer.from(part));
      step();
    }
  };
  const close = async () => {
    await sync();
    disk.closed = true;
  };
  return { disk, sink: { write, sync, close, abort: async () => {} } };
}

/** What may be found afterwards: unsynced writes are whole, lost, torn, or have reached the disk out of order. */
function remains({ synced, unsynced }) {
  const all = Buffer.concat(unsynced);
  const cuts = [0, 1, all.length >> 1, all.length - 1, all.length].map((length) =>
    all.subarray(0, Math.max(0, length)),
  );
  const gaps = unsynced.map((_, lost) =>
    Buffer.concat(unsynced.map((part, i) => (i === lost ? Buffer.alloc(part.length) : part))),
  );
  const torn = Buffer.concat([Buffer.alloc(all.length >> 1), all.subarray(all.length >> 1)]);
  return [...cuts, ...gaps.slice(0, 2), torn].map((rest) => Buffer.concat([...synced, rest]));
}

describe.each([0, 0.05])("with parity %d", (parity) => {
  test("an append that dies at any write or sync leaves the old commit or the new, and the next one works", async () => {
    const original = await packed(before, { key, blockSize: 4096, parity });
    const outcomes = new Set();
    for (let fatal = 0; ; fatal++) {
      const { disk, sink } = dyingSink(fatal);
      const result = await append({ source: original, sink }, changes).catch((error) => error);
      expect(result.message).toBe(disk.died ? "power cut" : undefined);
      for (const rest of remains(disk)) {
        const source = Buffer.concat([original, rest]);
        const archive = await opened(source);
        const files = archive.commit.number === 1 ? before : after;
        if (!disk.died) expect(files).toBe(after);
        outcomes.add(files);
        expect(await hashesIn(archive)).toEqual(hashesOf(files));
        expect(archive.tailLength).toBe(files === before ? rest.length : 0);

        const next = new MemorySink();
        expect((await append({ source, sink: next }, { later: "z" })).commit.skippedBytes).toBe(archive.tailLength);
        await expectHolds(Buffer.concat([source, next.bytes()]), { ...files, later: "z" });
      }
      if (!disk.died) break;
    }
    expect(outcomes.size).toBe(2);
  });

  test("a vacuum that dies at any write or sync never publishes its file", async () => {
    const source = await packed(before, { key, blockSize: 4096, parity });
    for (let fatal = 0; ; fatal++) {
      const { disk, sink } = dyingSink(fatal);
      const failed = await vacuumArchive({ source, sink }, { key }).then(
        () => false,
        () => true,
      );
      expect([failed, disk.closed]).toEqual([disk.died, !disk.died]);
      if (!disk.died) return expectHolds(Buffer.concat(disk.synced), before);
    }
  });
});

describe("a tail", () => {
  async function withTail() {
    const file = scratch()("a.tuck");
    await create(file, before);
    appendFileSync(file, noise(5000));
    return file;
  }

  test("fails verification until a commit accounts for it, even one that changes nothing", async () => {
    const file = await withTail();
    expect(await verifyArchive(await opened(file))).toMatchObject({
      ok: false,
      failed: [],
      problems: [{ code: "ERR_TRUNCATED" }],
    });
    expect(await append(file, {})).toMatchObject({ changed: true, commit: { skippedBytes: 5000 } });
    await expectHolds(file, before);
    await append(file, { later: "z" });
    expect(await vacuumArchive(file, { key })).toMatchObject({ skippedBytes: 5000 });
  });

  test("is dropped by a vacuum only with force", async () => {
    const file = await withTail();
    await failsWith(vacuumArchive(file, { key }), "ERR_TRUNCATED", /5000 bytes/);
    expect(await vacuumArchive(file, { key, force: true })).toMatchObject({ tailLength: 5000 });
    await expectHolds(file, before);
  });

  test("that ends in a stored copy of the archive itself is not taken for a commit", async () => {
    const file = scratch()("a.tuck");
    await create(file, before, { encrypt: false, codec: "none" });
    const copy = readFileSync(file);
    await append(file, { copy }, {});
    const grown = readFileSync(file);
    writeFileSync(file, grown.subarray(0, grown.indexOf(copy, 1) + copy.length));
    expect(await opened(file, {})).toMatchObject({
      commit: { number: 1 },
      tailLength: statSync(file).size - copy.length,
    });
  });
});

describe("SIGKILL", () => {
  const script = `
    import { randomBytes } from "node:crypto";
    import { appendArchive, vacuumArchive } from "@tuckbox/writer";
    const [job, file, steps] = process.argv.slice(1);
    let left = Number(steps);
    const onProgress = () => left-- === 0 && console.log("now");
    const options = { key: new Uint8Array(32).fill(1), onProgress };
    if (job === "vacuum") await vacuumArchive(file, options);
    else {
      const writer = await appendArchive(file, options);
      for (let i = 0; i < 20; i++) await writer.add("new/" + i, randomBytes(500_000));
      await writer.finish();
    }`;

  test.each(["add", "vacuum"])("during %s loses nothing, and the next writer needs no help", async (job) => {
    const at = scratch();
    const files = { big: noise(10_000_000) };
    let killed = 0;
    for (const steps of [0, 10, 25, 38]) {
      await create(at("a.tuck"), files, { key, overwrite: true });
      const child = spawn(process.execPath, ["--input-type=module", "-e", script, job, at("a.tuck"), String(steps)], {
        stdio: ["ignore", "pipe", "inherit"],
      });
      child.stdout.once("data", () => child.kill("SIGKILL"));
      const [code, signal] = await once(child, "exit");
      if (signal === "SIGKILL") killed++;
      else expect(code).toBe(0);

      const archive = await openArchive(at("a.tuck"), { key });
      expect([1, 21]).toContain(archive.commit.entries);
      expect(await hashesIn(archive)).toMatchObject(hashesOf(files));
      await archive.close();
      await append(at("a.tuck"), { later: "z" });
      expect(await verifyArchive(await opened(at("a.tuck")))).toMatchObject({ ok: true });
      expect(readdirSync(at())).toEqual(["a.tuck"]);
    }
    expect(killed).toBeGreaterThan(0);
  });
});
