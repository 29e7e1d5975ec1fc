import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { assessDamage, repairArchive } from "@tuckbox/parity";
import { MemorySink } from "@tuckbox/storage";
import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import { append, firstHeader, flipped, frame, framesOf, noise, payloads, repair, zeroed } from "./archives.js";

const MiB = 2 ** 20;
const original = await append(firstHeader, payloads(MiB));

async function expectRepaired(damaged, right) {
  const { status, output } = await repair(damaged);
  expect(status).toBe(damaged.equals(right) ? "intact" : "repairable");
  expect(output.equals(right)).toBe(true);
}

describe("within the parity's reach", () => {
  test("an undamaged archive is intact, wholly protected, and copied as it is", async () => {
    const clean = { status: "intact", hasParity: true, damaged: [], lost: [], truncated: false, unprotectedBytes: 0 };
    expect(await assessDamage(original)).toEqual(clean);
    await expectRepaired(original, original);
  });

  test("the report names the very bytes that are wrong", async () => {
    const positions = [9, 500_000, original.length - 5000, original.length - 1];
    const report = await assessDamage(flipped(original, ...positions));
    expect(report).toMatchObject({ status: "repairable", lost: [] });
    expect(report.damaged).toEqual(positions.map((offset) => ({ offset, length: 1 })));
  });

  test("any burst of 4 KiB is undone, whatever the size and the parity", async () => {
    const size = fc.oneof(fc.nat(3000), fc.nat(300_000), fc.nat(2 * MiB));
    const place = fc.oneof(
      fc.constantFrom(0, 1),
      fc.double({ min: 0, max: 1, noNaN: true }),
      fc.nat(999).map((n) => n / 999),
    );
    const parity = fc.constantFrom(1, 5, 10, 20, 30, 50, 333, 1000);
    const property = fc.asyncProperty(
      size,
      parity,
      place,
      fc.integer({ min: 132, max: 9000 }),
      async (size, parity, place, commitLength) => {
        const file = await append(firstHeader, payloads(size), { parity, commitLength });
        await expectRepaired(zeroed(file, Math.floor(place * (file.length - 4096)), 4096), file);
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 80 });
  });

  test("the longest burst that the specification promises is undone all along the end of a file", async () => {
    const file = await append(firstHeader, payloads(600_000), { parity: 500, commitLength: 20_000 });
    const { bytes } = framesOf(file).at(-2);
    const burst = (bytes.readUInt16LE(72) * bytes[74] - 3) * bytes.readUInt32LE(68);
    expect(bytes.readUInt16LE(72)).toBeGreaterThan(2);
    for (let start = file.length - burst; start > 0; start -= 23_456)
      await expectRepaired(zeroed(file, start, burst), file);
  });

  test.each([1, 72, 400, 401, 30_000])("a file that is %i bytes short gets its end back", async (cut) => {
    await expectRepaired(original.subarray(0, -cut), original);
  });

  test("two frames that changed places are put back, though every CRC is right", async () => {
    const file = await append(firstHeader, payloads(20_000, 100));
    const [a, b] = framesOf(file).slice(3, 5);
    const swapped = Buffer.from(file);
    swapped.set(b.bytes, a.at);
    swapped.set(a.bytes, b.at);
    await expectRepaired(swapped, file);
  });

  test("a frame that spans several groups is protected, as is a short end after it", async () => {
    const file = await append(firstHeader, [noise(3 * MiB), noise(64 * MiB, 1), noise(1000)]);
    const runs = new Set(framesOf(file).flatMap(({ kind, bytes }) => (kind === 4 ? bytes.readUInt32LE(48) : [])));
    expect(runs.size).toBe(3);
    const damaged = zeroed(file, 0, MiB).fill(0, 30 * MiB, 31 * MiB);
    await expectRepaired(damaged.subarray(0, -MiB), file);
  });
});

describe("beyond its reach", () => {
  const ruined = flipped(zeroed(original, 200_000, 200_000), 5);

  test("the lost ranges cover the damage, and nothing is written", async () => {
    const { status, lost, output } = await repair(zeroed(original, 200_000, 200_000));
    expect([status, output.length, lost.length]).toEqual(["unrepairable", 0, 1]);
    expect(lost[0].offset).toBeLessThanOrEqual(200_000);
    expect(lost[0].offset + lost[0].length).toBeGreaterThanOrEqual(400_000);
    expect(lost[0].length).toBeLessThan(310_000);
  });

  test("a partial repair mends the versions that it can", async () => {
    const file = await append(original, payloads(100_000));
    const { status, output } = await repair(flipped(zeroed(file, 200_000, 200_000), file.length - 9), {
      partial: true,
    });
    expect(status).toBe("unrepairable");
    expect(output.equals(zeroed(file, 200_000, 200_000))).toBe(true);
  });

  test("a header that cannot be restored is reported as lost", async () => {
    expect((await assessDamage(ruined)).lost[0].offset).toBe(0);
  });

  test("a file that lost all its parity and its commit is truncated, even if cut between frames", async () => {
    const cut = original.subarray(0, framesOf(original)[5].at);
    expect(await assessDamage(cut)).toMatchObject({ status: "unrepairable", truncated: true, hasParity: false });
  });

  test("without parity, damage is found but not mended", async () => {
    const file = await append(firstHeader, payloads(200_000), { parity: 0 });
    expect(await assessDamage(file)).toMatchObject({
      status: "intact",
      hasParity: false,
      unprotectedBytes: file.length,
    });
    const { at, bytes } = framesOf(file)[1];
    const lost = [{ offset: at, length: bytes.length }];
    expect(await assessDamage(flipped(file, at + 99))).toMatchObject({ status: "unrepairable", lost });
  });

  test("whatever the damage, success means the original bytes, and other bytes are reported as lost", async () => {
    const file = await append(await append(firstHeader, payloads(150_000, 9000)), payloads(9000));
    const burst = fc.tuple(fc.nat(999), fc.oneof(fc.nat(50), fc.nat(9000)));
    const seen = new Set();
    const property = fc.asyncProperty(fc.array(burst, { minLength: 1, maxLength: 8 }), async (bursts) => {
      const damaged = Buffer.from(file);
      for (const [place, length] of bursts)
        noise(length + 1, place).copy(damaged, Math.floor((place * file.length) / 1000));
      const { status, output, lost } = await repair(damaged, { partial: true });
      seen.add(status);
      for (const { offset, length } of lost) file.copy(output, offset, offset, offset + length);
      expect(output.equals(file)).toBe(true);
      expect(lost.length > 0).toBe(status === "unrepairable");
    });
    await fc.assert(property, { seed: 2, numRuns: 150 });
    expect([...seen]).toEqual(expect.arrayContaining(["repairable", "unrepairable"]));
  });

  test.each([Buffer.alloc(0), noise(5000)])("what never was an archive is an error", async (bytes) => {
    await expect(assessDamage(bytes)).rejects.toMatchObject({ code: "ERR_FORMAT" });
  });
});

describe("appends", () => {
  test("each version is protected by its own parity", async () => {
    const file = await append(await append(original, payloads(30_000)), []);
    await expectRepaired(flipped(zeroed(file, original.length - 2000, 4000), 0, file.length - 1), file);
  });

  test("parity that starts with an append protects that version alone", async () => {
    const plain = await append(firstHeader, payloads(50_000), { parity: 0 });
    const file = await append(plain, payloads(50_000));
    expect(await assessDamage(file)).toMatchObject({ status: "intact", unprotectedBytes: plain.length });
    await expectRepaired(flipped(file, plain.length + 30), file);
  });

  test.each([1, 400, 3000, 40_000])("a version torn %i bytes before its end is left as it is", async (cut) => {
    const torn = (await append(original, payloads(60_000))).subarray(0, -cut);
    const file = await append(torn, payloads(70_000, 700, 1), { skipped: torn.length - original.length });
    await expectRepaired(file, file);
    await expectRepaired(flipped(file, 1000, torn.length + 5), file);
  });

  test("a commit that rotted before the next append skipped it is not brought back", async () => {
    const torn = flipped(await append(original, payloads(60_000)), original.length + 60_100);
    torn[torn.length - 100] ^= 1;
    const file = await append(torn, payloads(1000), { skipped: torn.length - original.length });
    await expectRepaired(file, file);
  });

  test.each([1, 400, 3000])("parity torn by %i bytes never overwrites a later version without parity", async (cut) => {
    const torn = (await append(original, payloads(60_000))).subarray(0, -cut);
    const file = await append(torn, payloads(70_000, 700, 1), { parity: 0 });
    expect((await repair(file, { partial: true })).output.equals(file)).toBe(true);
  });
});

describe("an archive with the same id, stored raw inside", async () => {
  const inner = await append(firstHeader, payloads(30_000), { parity: 1000 });
  const blocks = [inner, ...payloads(400_000, 50_000, 3), inner];

  test("does not get in the way of repair", async () => {
    const file = await append(firstHeader, blocks);
    const last = framesOf(file).findLast(({ kind }) => kind === 1);
    await expectRepaired(flipped(zeroed(file, 0, firstHeader.length + 16), last.at), file);
  });

  test("does not pass for the outer archive's parity or header", async () => {
    const file = await append(firstHeader, blocks, { parity: 0 });
    for (const damaged of [zeroed(file, firstHeader.length, 16), zeroed(file, 0, firstHeader.length + 16)]) {
      expect(await assessDamage(damaged)).toMatchObject({ status: "unrepairable", hasParity: false });
    }
  });
});

describe("forged parity", async () => {
  const small = await append(firstHeader, payloads(20_000));
  const forge = (change) => {
    const file = Buffer.from(small);
    for (const { kind, at, bytes } of framesOf(small)) {
      const payload = Buffer.from(bytes.subarray(16, -4));
      if (kind !== 4) continue;
      change(payload);
      file.set(frame(4, payload), at);
    }
    return file;
  };

  test.each([
    ["a shard of 4 GiB", (payload) => payload.writeUInt32LE(2 ** 32 - 16, 52)],
    ["a shard of 0 bytes", (payload) => payload.writeUInt32LE(0, 52)],
    ["65,535 stripes", (payload) => payload.writeUInt16LE(65_535, 56)],
    ["no stripes", (payload) => payload.writeUInt16LE(0, 56)],
    ["255 rows", (payload) => payload.writeUInt8(255, 58)],
    ["a commit of 4 GiB", (payload) => payload.writeUInt32LE(2 ** 32 - 1, 40)],
    ["a header room of 4 GiB", (payload) => payload.writeUInt32LE(2 ** 32 - 1, 44)],
    ["255 spans", (payload) => payload.writeUInt8(255, 59)],
    ["a span of 2^64 bytes", (payload) => payload.fill(255, 72, 80)],
  ])("with %s is ignored", async (_, change) => {
    expect(await assessDamage(forge(change))).toMatchObject({ status: "intact", hasParity: false });
  });

  test("with wrong shards is not believed", async () => {
    const file = forge((payload) => payload.fill(7, payload.length - 500));
    expect((await repair(flipped(file, 5000))).status).toBe("unrepairable");
  });

  test("with any descriptor leaves the data alone or reports failure", async () => {
    const dataEnd = framesOf(small)[1].at;
    const edits = fc.array(fc.tuple(fc.integer({ min: 16, max: 90 }), fc.nat(255)), { minLength: 1, maxLength: 3 });
    const property = fc.asyncProperty(edits, async (edits) => {
      const { status, output } = await repair(
        forge((payload) => edits.map(([at, byte]) => payload.writeUInt8(byte, at))),
      );
      if (status !== "unrepairable") expect(output.subarray(0, dataEnd).equals(small.subarray(0, dataEnd))).toBe(true);
    });
    await fc.assert(property, { seed: 3, numRuns: 300 });
  });

  test("a file of false frame headers meets a limit", async () => {
    const bait = Buffer.alloc(MiB, frame(1, noise(MiB / 2)).subarray(0, 16));
    await expect(assessDamage(Buffer.concat([firstHeader, bait]))).rejects.toMatchObject({ code: "ERR_LIMIT" });
  });
});

describe("as a call", () => {
  test("repairs from path to path, and leaves no file when it cannot", async () => {
    const directory = mkdtempSync(join(tmpdir(), "tuckbox-parity-"));
    onTestFinished(() => rmSync(directory, { recursive: true }));
    const [from, to] = [join(directory, "from"), join(directory, "to")];
    writeFileSync(from, zeroed(original, 1000, 500_000));
    await repairArchive(from, to);
    expect(readdirSync(directory)).toEqual(["from"]);
    writeFileSync(from, zeroed(original, 0, 4096));
    await repairArchive(from, to);
    expect(existsSync(to) && readFileSync(to).equals(original)).toBe(true);
    await expect(repairArchive(from, from)).rejects.toMatchObject({ code: "ERR_EXISTS" });
    await repairArchive(from, from, { overwrite: true });
    expect(readFileSync(from).equals(original)).toBe(true);
  });

  test("reports progress up to the size, and stops when aborted", async () => {
    const steps = [];
    await assessDamage(original, { onProgress: ({ bytes }) => steps.push(bytes) });
    expect(steps).toEqual(steps.toSorted((a, b) => a - b));
    expect(steps.at(-1)).toBe(original.length);

    const controller = new AbortController();
    const sink = new MemorySink();
    const options = { signal: controller.signal, onProgress: () => controller.abort(new Error("enough")) };
    await expect(repairArchive(original, sink, options)).rejects.toThrow("enough");
    expect(sink.bytes()).toHaveLength(0);
  });
});
