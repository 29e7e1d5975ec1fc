import { join } from "node:path";
import { diffArchives } from "@tuckbox/reader";
import { expect, test } from "vitest";
import { describeTree, machine, noise, write } from "./world.js";

/** One volume for each of three files, of which the first two are offline. */
async function frozen() {
  const world = await machine();
  for (const [name, tier] of [
    ["a", "archive"],
    ["b", "archive"],
    ["c", "cool"],
  ]) {
    write(world.source, { [name]: noise(name, 100_000) });
    await world.backup({ tier });
  }
  world.calls(/./);
  return { ...world, target: join(world.root, "out") };
}

test("only data volumes go to the tier, and nothing but reading content touches them", async () => {
  const { store, repository, backup, source, calls } = await frozen();
  for await (const { name, tier } of store.list()) expect(tier === "hot").toBe(!name.startsWith("data/"));
  write(source, { copy: noise("a", 100_000) });
  expect((await backup()).uploadedVolumes).toBe(0);
  await using before = await repository.openSnapshot({ at: 1 });
  await using after = await repository.openSnapshot();
  const changed = [];
  for await (const { path } of diffArchives(before, after)) changed.push(path);
  expect(changed).toEqual(["b", "c", "copy"]);
  await repository.prune({ keepLast: 2 });
  expect((await repository.verify({ quick: true })).ok).toBe(true);
  expect(calls(/^(get|open|rehydrate) data/)).toEqual([]);
  await expect(after.read("a")).rejects.toMatchObject({ code: "ERR_OFFLINE" });
  expect(await repository.verify()).toMatchObject({ ok: true, read: { volumes: 1 }, offline: { volumes: 2 } });
});

test("restore brings what is online, counts the rest, and orders each volume once and only on request", async () => {
  const { repository, store, target, calls, source } = await frozen();
  let bytes = 0;
  for await (const blob of store.list("data/")) if (blob.state === "offline") bytes += blob.size;
  const waiting = { files: 2, bytes: 200_000 };
  expect(await repository.restore(target)).toMatchObject({
    created: 1,
    waiting,
    offline: { volumes: 2, bytes },
    issues: [],
  });
  await repository.restore(target, { rehydrate: "high", dryRun: true });
  expect(calls(/^rehydrate/)).toEqual([]);
  expect(await repository.restore(target, { rehydrate: "high" })).toMatchObject({
    ordered: { volumes: 2, bytes },
    offline: { volumes: 0 },
  });
  expect(await repository.restore(target, { rehydrate: "high" })).toMatchObject({
    waiting,
    ordered: { volumes: 0 },
    rehydrating: { volumes: 2 },
  });
  store.finishRehydration();
  expect(await repository.restore(target, { rehydrate: "high" })).toMatchObject({
    created: 2,
    identical: 1,
    waiting: { files: 0 },
  });
  expect(calls(/^rehydrate/)).toHaveLength(2);
  expect(describeTree(target)).toEqual(describeTree(source));
});

test("no volume is woken for a file that is not asked for, is there already, or would be kept", async () => {
  const { repository, target, source, calls } = await frozen();
  expect((await repository.restore(target, { paths: ["b"], rehydrate: "standard" })).ordered.volumes).toBe(1);
  calls(/./);
  expect((await repository.restore(source, { rehydrate: "standard" })).waiting.files).toBe(0);
  write(source, { a: "different" });
  expect((await repository.restore(source, { rehydrate: "standard" })).issues).toMatchObject([{ kind: "exists" }]);
  expect(calls(/^rehydrate/)).toEqual([]);
});
