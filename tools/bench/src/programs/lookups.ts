// Times the reader within a process, and prints medians as JSON: milliseconds for the index, microseconds for reads.
import { readFileSync } from "node:fs";
import { openArchive } from "@tuckbox/reader";
import { snapshotOf } from "@tuckbox/reader/internal";
import { tinyContent, tinyPath } from "../inputs.js";
import { check, median } from "../measure.js";

const [million, large, original] = process.argv.slice(2);
const key = readFileSync("key");

async function timed<T>(times: number[], work: () => Promise<T>): Promise<T> {
  const start = performance.now();
  const result = await work();
  times.push(performance.now() - start);
  return result;
}

const times = {
  open: [] as number[],
  list: [] as number[],
  cold: [] as number[],
  block: [] as number[],
  cached: [] as number[],
};
for (let round = 0; round < 11; round++) {
  const index = (round * 87_654 + 12_345) % 1_000_000;
  const [archive, entry] = await timed(times.open, async () => {
    const opened = await openArchive(million, { key });
    return [opened, await opened.entry(tinyPath(index))] as const;
  });
  check((await archive.text(entry)) === tinyContent(index), "a lookup");
  const last = await timed(times.list, async () => {
    for await (const { id, path } of archive.entries()) if (id === 9999) return path;
    return "";
  });
  check(last === tinyPath(9999), "a listing");
  await archive.close();
}

const expected = readFileSync(original);
const offsets = Array.from(
  { length: 2000 },
  (_, i) => 4096 * ((Math.imul(i + 1, 2_654_435_761) >>> 0) % (expected.length / 4096)),
);
const uncached = await openArchive(large, { key, cache: { blocks: 0 } });
const { own, log, limits } = snapshotOf(uncached);
for (const offset of offsets) {
  const bytes = await timed(times.cold, () => uncached.read(0, { offset, length: 4096 }));
  check(expected.subarray(offset, offset + 4096).equals(bytes), "a cold read");
  // The yardstick is the same block, already in memory: its hash, its cipher and its codec.
  const place = await own.locate((await uncached.blockAt(0, offset))?.contentOffset ?? 0);
  const frame = await log.read(place.frame.offset, place.frame.length);
  await timed(times.block, () => log.coder.openData(frame, place, limits));
}

const cached = await openArchive(large, { key });
const near = offsets.map((offset) => offset % 2 ** 24);
for (const offset of near)
  check(
    expected.subarray(offset, offset + 4096).equals(await cached.read(0, { offset, length: 4096 })),
    "a cached read",
  );
for (let round = 0; round < 21; round++) {
  await timed(times.cached, async () => {
    for (const offset of near) await cached.read(0, { offset, length: 4096 });
  });
}
await Promise.all([uncached.close(), cached.close()]);

const [cold, block] = [times.cold, times.block].map((all) => 1000 * median(all));
console.log(
  JSON.stringify({
    firstOpen: times.open[0],
    open: median(times.open),
    firstList: times.list[0],
    list: median(times.list),
    cold,
    block,
    cached: (1000 * median(times.cached)) / near.length,
  }),
);
