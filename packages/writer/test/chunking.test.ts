import { listChunks } from "@tuckbox/reader";
import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { noise, opened, packed, prose } from "./archives.js";

test("the cuts are where earlier releases put them, so that their chunks are found", async () => {
  const chunks = await listChunks(await opened(await packed({ a: noise(700_000) })), "a");
  expect(chunks.map(({ length }) => length)).toEqual([
    53587, 57971, 103492, 94444, 49808, 39543, 57776, 52592, 63832, 126955,
  ]);
});

test("WebAssembly finds the cuts that plain JavaScript does", async () => {
  const bytes = Buffer.concat([noise(400_000), prose(400_000), Buffer.alloc(100_000, "ab")]);
  const stretches = fc.sample(fc.tuple(fc.integer({ min: 32, max: 800_000 }), fc.nat(100_000)), {
    seed: 8,
    numRuns: 400,
  });
  const cutsBy = ({ contentCut }) => stretches.map(([start, length]) => contentCut(bytes, start, start + length));
  const instances = vi.spyOn(WebAssembly, "Instance");
  onTestFinished(() => instances.mockRestore());
  const fast = cutsBy(await import("../dist/gear.js?fast"));
  expect(instances.mock.results.map(({ type }) => type)).toEqual(["return"]);
  instances.mockImplementation(
    class {
      constructor() {
        throw new Error("forbidden");
      }
    },
  );
  expect(cutsBy(await import("../dist/gear.js?plain"))).toEqual(fast);
  expect(instances).toHaveBeenCalledTimes(2);
});
