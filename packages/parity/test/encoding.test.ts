import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { createParityEncoder } from "@tuckbox/parity/internal";
import { expect, test } from "vitest";
import { append, archiveId, firstHeader, framesOf, noise, payloads } from "./archives.js";

const spec = readFileSync(new URL("../../../spec/PARITY.md", import.meta.url), "utf8");
const checkValue = spec.match(/`([0-9a-f]{64})`/)[1];

const example = `
  import { createParityEncoder } from "@tuckbox/parity/internal";
  const encoder = await createParityEncoder(50, new Uint8Array(112), new Uint8Array(16).fill(0x11), 1000);
  encoder.push([Uint8Array.from({ length: 3000 }, (_, i) => i % 251)]);
  process.stdout.write(Buffer.concat(encoder.close(new Uint8Array(100).fill(0xcc))));`;

test.each([
  ["with", ""],
  ["without", "delete globalThis.WebAssembly;"],
])("%s WebAssembly, the specification's example has its check value", (_, prelude) => {
  const run = execFileSync(process.execPath, ["--input-type=module", "-e", prelude + example], {
    cwd: import.meta.dirname,
  });
  expect(createHash("sha256").update(run).digest("hex")).toBe(checkValue);
});

test("frames follow the specification's table, order of stripes and checksums", async () => {
  const file = await append(firstHeader, payloads(100_000), { parity: 1000, commitLength: 555 });
  const run = framesOf(file).filter(({ kind }) => kind === 4);
  const payload = run[4].bytes.subarray(16);
  const fields = {};
  for (const [, at, name, bits] of spec.matchAll(/^\| (\d+) +\| (\w+) +\| `u(\d+)`/gm)) {
    fields[name] = payload.readUIntLE(Number(at), Math.min(bits / 8, 6));
  }
  const { shardSize, stripes, headerRoom } = fields;
  expect(fields).toEqual({
    versionOffset: 0,
    skippedLength: 0,
    runOffset: run[0].at - firstHeader.length,
    commitLength: 555,
    headerRoom: firstHeader.length + 32_768,
    headerLength: firstHeader.length,
    shardSize: expect.any(Number),
    stripes: 2,
    rows: run.length / 2,
    spanCount: 1,
    index: 4,
  });
  const body = Buffer.concat([Buffer.alloc(headerRoom - firstHeader.length), file.subarray(0, run[0].at)]);
  const shard = stripes * 3 + ((Math.ceil(body.length / shardSize) + 4) % stripes);
  const hash = createHash("sha256").update(body.subarray(shard * shardSize, (shard + 1) * shardSize));
  expect(payload.subarray(80 + 3 * 4, 80 + 4 * 4)).toEqual(hash.digest().subarray(0, 4));
});

test.each([10, 50, 250, 1000])("%i thousandths of parity cost that much, and little more", async (parity) => {
  const size = 4 * 2 ** 20;
  const extra = (await append(firstHeader, payloads(size), { parity })).length - size;
  const asked = (size * parity) / 1000;
  expect(extra).toBeGreaterThan(asked);
  expect(extra).toBeLessThan(1.1 * asked + 8192);
});

test("parity comes out along the way, not only at the end", async () => {
  const encoder = await createParityEncoder(10, firstHeader, archiveId, 0);
  const block = noise(2 ** 20);
  const emitted = Array.from({ length: 90 }, (_, i) => (encoder.push([block]).length > 0 ? i + 1 : [])).flat();
  expect(emitted).toEqual([44, 66, 88]);
});

test.each([0, 1001, 0.05, Number.NaN])("%s thousandths are refused", async (thousandths) => {
  await expect(createParityEncoder(thousandths, firstHeader, archiveId, 0)).rejects.toMatchObject({
    code: "ERR_USAGE",
  });
});

test("skipped bytes that would start before the log are refused", async () => {
  await expect(createParityEncoder(50, firstHeader, archiveId, 9, 10)).rejects.toMatchObject({ code: "ERR_USAGE" });
});
