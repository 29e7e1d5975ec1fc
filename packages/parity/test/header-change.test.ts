import { assessDamage } from "@tuckbox/parity";
import { copyWithHeader } from "@tuckbox/parity/internal";
import { MemorySink, openSource } from "@tuckbox/storage";
import { expect, test } from "vitest";
import { append, firstHeader, flipped, framesOf, header, noise, payloads, repair, zeroed } from "./archives.js";

async function change(file, newHeader, sink = new MemorySink()) {
  await copyWithHeader(await openSource(file), file.readUInt32LE(68), newHeader, sink);
  return Buffer.from(sink.bytes().buffer);
}

const first = await append(firstHeader, payloads(100_000));
const original = await append(first, payloads(5000));

test.each([10, 200, 3000])("a header with a slot of %i bytes is what repair gives back", async (length) => {
  const newHeader = header(noise(length, "new"));
  const changed = await change(original, newHeader);
  expect(changed.length - newHeader.length).toBe(original.length - firstHeader.length);
  expect(await assessDamage(changed)).toMatchObject({ status: "intact", unprotectedBytes: 0 });
  expect((await repair(zeroed(changed, 0, 4096))).output.equals(changed)).toBe(true);
  expect((await change(changed, firstHeader)).equals(original)).toBe(true);
});

test.each([100_000, 45 * 2 ** 20])("nothing in a copy of %i bytes depends on the removed slot", async (size) => {
  const blocks = payloads(size, 2 ** 18);
  const copies = [];
  for (const seed of ["one", "other"])
    copies.push(await change(await append(header(noise(200, seed)), blocks), firstHeader));
  expect(copies[0].equals(copies[1])).toBe(true);
  expect((await assessDamage(copies[0])).status).toBe("intact");
});

test("a header that outgrows its room is reported as partly unprotected", async () => {
  const newHeader = header(noise(50_000));
  const unprotectedBytes = newHeader.length - firstHeader.length - 32_768;
  const changed = await change(original, newHeader);
  expect(await assessDamage(changed)).toMatchObject({ status: "intact", unprotectedBytes });
  expect((await repair(flipped(changed, 40_000))).output.equals(changed)).toBe(true);
  expect((await repair(flipped(changed, 400))).status).toBe("unrepairable");
});

test("an archive without parity is copied behind the new header", async () => {
  const file = await append(firstHeader, payloads(100_000), { parity: 0 });
  const newHeader = header(noise(5));
  expect((await change(file, newHeader)).equals(Buffer.concat([newHeader, file.subarray(firstHeader.length)]))).toBe(
    true,
  );
});

const run = framesOf(first).filter(({ kind }) => kind === 4);

test.each([
  ["the header", flipped(original, 100)],
  ["the data", flipped(original, 60_000)],
  ["the commit", flipped(original, first.length - 100)],
  ["the last parity frame", flipped(original, run.at(-1).at + 500)],
  ["every parity frame", flipped(original, ...run.map(({ at }) => at))],
  ["the end", first.subarray(0, -10)],
])("damage to %s of the header's group is refused before anything is written", async (_, file) => {
  const sink = new MemorySink();
  await expect(change(file, header(noise(5)), sink)).rejects.toMatchObject({ code: "ERR_CHECKSUM" });
  expect(sink.bytes()).toHaveLength(0);
});

test("damage in a later version stays repairable", async () => {
  const newHeader = header(noise(5));
  const { output } = await repair(await change(flipped(original, first.length + 50), newHeader));
  expect(output.equals(await change(original, newHeader))).toBe(true);
});
