import * as fs from "node:fs";
import { join } from "node:path";
import { MemoryStore } from "@tuckbox/storage";
import { describe, expect, test } from "vitest";
import { describeTree, machine, namesIn, noise, stallAt, write } from "./world.js";

const numbers = (snapshots) => snapshots.map(({ number }) => number);

/** Two snapshots. Only the first uses the volume with `old`. */
async function withGarbage(store = new MemoryStore()) {
  const world = await machine(store, { file: noise("old") });
  await world.backup();
  write(world.source, { file: noise("new") });
  await world.backup();
  return world;
}

describe("prune", () => {
  test("keeps the last, daily and monthly snapshots of each series, over more records than one checkpoint spans", async () => {
    const { backup, source, repository } = await machine();
    await backup({ host: "retired", time: new Date(2020, 0, 1) });
    for (let n = 0; n < 36; n++) {
      write(source, { file: String(n) });
      // Two a day, from 25 January on.
      await backup({ time: new Date(2026, 0, 25 + (n >> 1), 9 + (n % 2)) });
    }
    const kept = async (rules) => numbers((await repository.prune({ ...rules, dryRun: true })).kept);
    expect(await kept({ keepLast: 3 })).toEqual([1, 35, 36, 37]);
    expect(await kept({ keepDaily: 3 })).toEqual([1, 33, 35, 37]);
    expect(await kept({ keepMonthly: 5 })).toEqual([1, 15, 37]);
    await repository.prune({ keepLast: 2, keepDaily: 2, keepMonthly: 2 });
    expect(numbers(await repository.snapshots())).toEqual([1, 15, 35, 36, 37]);
    expect((await repository.verify()).ok).toBe(true);
  });

  test("keeps the last published snapshot whatever its clock said", async () => {
    const { backup, source, repository } = await machine();
    for (const year of [2026, 2099, 1970]) {
      write(source, { file: String(year) });
      await backup({ time: new Date(year, 5, 1) });
    }
    expect(numbers((await repository.prune({ keepDaily: 1 })).kept)).toEqual([2, 3]);
  });

  test.each([{}, { keepLast: 0 }, { keepDaily: -1 }, { keepMonthly: 1.5 }])("refuses the rules %j", async (rules) => {
    await expect((await machine()).repository.prune(rules)).rejects.toMatchObject({ code: "ERR_USAGE" });
  });

  test("deletes just what nothing uses, and a dry run says so and changes nothing", async () => {
    const { repository, store, calls, restored, source, backup } = await withGarbage();
    await store.put("data/README", noise(0, 10));
    calls(/./);
    const planned = await repository.prune({ keepLast: 1, dryRun: true });
    expect(calls(/^(put|delete)/)).toEqual([]);
    expect(await repository.prune({ keepLast: 1 })).toEqual(planned);
    expect(planned.deleted.volumes).toBe(1);
    const counts = await Promise.all(
      ["data/", "index/", "snapshots/"].map(async (prefix) => (await namesIn(store, prefix)).length),
    );
    expect(counts).toEqual([2, 1, 1]);
    expect(await restored()).toEqual(describeTree(source));
    // The state database still lists the volume.
    write(source, { file: noise("old") });
    expect((await backup()).snapshot.number).toBe(3);
    expect(await restored()).toEqual(describeTree(source));
  });
});

test("what a prune deletes while verify runs is no damage", async () => {
  const one = await withGarbage();
  const two = await machine(one.store);
  const stall = stallAt(two.watched, /^get data/);
  const verifying = two.repository.verify();
  await stall.reached;
  await one.repository.prune({ keepLast: 1 });
  stall.release();
  expect(await verifying).toMatchObject({ ok: true, snapshots: 1 });
});

describe("prune beside a backup", () => {
  test.each([/^put data/, /^put snapshots/, /^put log/])("removes nothing that it relies on at %s", async (step) => {
    const one = await withGarbage();
    const two = await machine(one.store, { same: noise("old"), own: noise("own", 600_000) });
    const stall = stallAt(two.watched, step);
    const running = two.backup();
    await stall.reached;
    for (const _ of [1, 2])
      expect(await one.repository.prune({ keepLast: 1 })).toMatchObject({ deleted: { bytes: 0 }, runningBackups: 1 });
    stall.release();
    await running;
    expect(two.calls(/^put snapshots/)).toHaveLength(1);
    expect(await one.repository.prune({ keepLast: 1 })).toMatchObject({
      deleted: { volumes: 0 },
      deferred: { bytes: 0 },
    });
    expect(await namesIn(one.store, "snapshots/")).toHaveLength(2);
    expect(await two.restored()).toEqual(describeTree(two.source));
  });

  test.each([/^put leases/, /^put data/, /^put snapshots/, /^put log/])(
    "that stalls at %s until it is taken for dead makes it start over",
    async (step) => {
      const one = await withGarbage();
      const two = await machine(one.store, { a: noise("old"), own: noise("own") });
      const stall = stallAt(two.watched, step);
      const running = two.backup();
      await stall.reached;
      // The second forgets what the first retired.
      expect((await one.repository.prune({ keepLast: 1, leaseTimeout: 0 })).deleted.volumes).toBeGreaterThan(0);
      write(one.source, { more: "more" });
      await one.backup();
      await one.repository.prune({ keepLast: 1, leaseTimeout: 0 });
      stall.release();
      await running;
      expect(await two.restored()).toEqual(describeTree(two.source));
    },
  );

  test("makes progress although some backup is always running", async () => {
    const one = await withGarbage();
    const start = async (seed) => {
      const other = await machine(one.store, { file: noise(seed) });
      const stall = stallAt(other.watched, /^put index/);
      const running = other.backup();
      await stall.reached;
      return () => stall.release() ?? running;
    };
    const finishFirst = await start(1);
    expect((await one.repository.prune({ keepLast: 1 })).deferred.volumes).toBe(1);
    const finishSecond = await start(2);
    await finishFirst();
    expect((await one.repository.prune({ keepLast: 1 })).deleted.volumes).toBe(1);
    await finishSecond();
    expect((await one.repository.verify()).ok).toBe(true);
  });

  test("judges leases by the store's clock", async () => {
    const store = new MemoryStore();
    const behind = (info) => info && { ...info, modified: new Date(info.modified.getTime() - 30 * 86_400_000) };
    const [list, status] = [store.list.bind(store), store.status.bind(store)];
    store.status = async (name) => behind(await status(name));
    store.list = async function* (prefix) {
      for await (const info of list(prefix)) yield behind(info);
    };
    const one = await withGarbage(store);
    const two = await machine(store, { same: noise("old") });
    const stall = stallAt(two.watched, /^put snapshots/);
    const running = two.backup();
    await stall.reached;
    expect((await one.repository.prune({ keepLast: 1 })).deleted.bytes).toBe(0);
    stall.release();
    await running;
  });

  test.each([/^put log/, /^list leases/, /^delete index/, /^delete data/])(
    "can stall at %s for as long as it likes",
    async (step) => {
      const one = await withGarbage();
      const stall = stallAt(one.watched, step);
      const pruning = one.repository.prune({ keepLast: 1 });
      await stall.reached;
      const two = await machine(one.store, { same: noise("old") });
      await two.backup();
      await two.repository.prune({ keepLast: 1 });
      stall.release();
      await pruning;
      expect(await two.restored()).toEqual(describeTree(two.source));
      expect((await two.repository.verify()).ok).toBe(true);
    },
  );

  test("can be killed at any write, and the next one finishes the job", async () => {
    let killed = true;
    for (let survived = 0; killed; survived++) {
      const { repository, watched, store, restored, source } = await withGarbage();
      let writes = 0;
      watched.before = async (call) =>
        /^(put|delete)/.test(call) && writes++ >= survived && Promise.reject(new Error("killed"));
      killed = await repository.prune({ keepLast: 1 }).then(
        () => false,
        () => true,
      );
      expect(killed).toBe(survived < 5);
      watched.before = async () => {};
      expect((await repository.verify()).ok).toBe(true);
      await repository.prune({ keepLast: 1 });
      expect((await namesIn(store)).filter((name) => !/^(log|config)/.test(name))).toHaveLength(3);
      expect(await restored()).toEqual(describeTree(source));
    }
  });

  test.each([1, 2, 3, 4])("loses nothing in a random interleaving, with leases ignored (seed %i)", async (seed) => {
    let state = seed;
    const random = (below) => {
      state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
      return Math.floor((state / 2 ** 32) * below);
    };
    const store = new MemoryStore();
    const machines = [await machine(store), await machine(store), await machine(store), await machine(store)];
    for (const { watched } of machines)
      watched.before = () =>
        new Promise((resolve) => (random(4) ? setImmediate(resolve) : setTimeout(resolve, random(12))));
    const trees = new Map();
    const [judge, ...writers] = [await machine(store), ...machines.slice(0, 2)];
    const checkAll = async () => {
      for (const { hash } of await judge.repository.snapshots())
        expect(await judge.restored({ at: hash })).toEqual(trees.get(hash));
    };
    for (let round = 0; round < 6; round++) {
      await Promise.all([
        ...writers.map(async ({ source, backup }) => {
          fs.rmSync(join(source, "file"), { force: true });
          write(source, { file: noise(random(3), 5000), round: String(round) });
          trees.set((await backup()).snapshot.hash, describeTree(source));
        }),
        ...machines.slice(2).map(async ({ repository }) => {
          await new Promise((resolve) => setTimeout(resolve, random(60)));
          await repository.prune({ keepLast: 1, leaseTimeout: 0 });
        }),
      ]);
      await checkAll();
    }
  });
});
