import * as fs from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { describeTree, machine, namesIn, noise, scratch, stallAt, write } from "./world.js";

async function loseNewestRecord(store) {
  await store.delete((await namesIn(store, "log/")).at(-1));
}

/** The second snapshot is the only one with `film`, and the log has lost it. */
async function withLostRecord(options = { removeLocal: true }) {
  const world = await machine(undefined, { notes: "notes" });
  await world.backup();
  write(world.source, { film: noise("film") });
  const original = describeTree(world.source);
  const { snapshot } = await world.backup(options);
  await loseNewestRecord(world.store);
  return { ...world, original, lost: { ...snapshot, number: 0 } };
}

describe("a snapshot whose log record is lost", () => {
  test("fails verify, outlasts prune and is restored by its hash if it has offloaded files", async () => {
    const { repository, lost, restored, original } = await withLostRecord();
    const report = await repository.verify({ quick: true });
    expect(report).toMatchObject({ ok: false, unlisted: [lost] });
    expect(report.problems[0].message).toContain("lost a record");
    expect(await repository.prune({ keepLast: 1 })).toMatchObject({ unlisted: [lost], deleted: { bytes: 0 } });
    expect(await restored({ at: lost.hash.slice(0, 8) })).toEqual(original);
    expect(await repository.verify({ at: lost.hash })).toMatchObject({ ok: true, entries: 2 });
  });

  test("still serves a pointer that was carried off, after its number has gone to another", async () => {
    const { repository, source, backup, original } = await withLostRecord();
    const elsewhere = scratch();
    fs.renameSync(join(source, "film.tuckptr"), join(elsewhere, "film.tuckptr"));
    expect((await backup()).snapshot.number).toBe(2);
    await repository.prune({ keepLast: 1 });
    expect((await repository.restore(elsewhere)).issues).toEqual([]);
    expect(describeTree(elsewhere)).toEqual(original);
  });

  test("is made needless by a backup of its pointers", async () => {
    const { repository, backup, restored, original, store } = await withLostRecord();
    expect(await backup()).toMatchObject({ published: true, uploadedVolumes: 0, issues: [] });
    expect((await repository.verify()).ok).toBe(true);
    expect((await repository.prune({ keepLast: 1 })).unlisted).toEqual([]);
    expect(await namesIn(store, "snapshots/")).toHaveLength(1);
    expect(await restored()).toEqual(original);
  });

  test("gets back the volumes that a prune condemned while it was being made", async () => {
    const { repository, backup, watched, store, source, restored } = await machine(undefined, { film: noise("film") });
    const original = describeTree(source);
    const stall = stallAt(watched, /^put snapshots/);
    const running = backup({ removeLocal: true });
    await stall.reached;
    expect((await repository.prune({ keepLast: 1 })).deferred.volumes).toBe(1);
    stall.release();
    await running;
    await loseNewestRecord(store);
    expect((await repository.prune({ keepLast: 1 })).deleted.bytes).toBe(0);
    expect((await backup()).issues).toEqual([]);
    expect(await restored()).toEqual(original);
  });

  test("goes if its offloaded files are given up", async () => {
    const { repository } = await withLostRecord();
    expect((await repository.prune({ keepLast: 1, forgetOffloaded: true })).deleted.volumes).toBe(1);
    expect(await repository.verify()).toMatchObject({ ok: true, unlisted: [] });
  });

  test("stops a prune if it cannot be read", async () => {
    const { repository, store, lost } = await withLostRecord();
    await store.put(lost.blob, (await store.get(lost.blob)).subarray(0, 300), { overwrite: true });
    expect((await repository.verify()).problems[0].message).toContain(lost.blob);
    await expect(repository.prune({ keepLast: 1 })).rejects.toThrow(lost.blob);
  });

  test("is only mentioned if it has no offloaded files, since a broken-off backup leaves the same", async () => {
    const { repository, lost } = await withLostRecord({ removeLocal: false });
    expect(await repository.verify()).toMatchObject({ ok: true, unlisted: [lost] });
    expect(await repository.prune({ keepLast: 1 })).toMatchObject({ unlisted: [], deleted: { volumes: 1 } });
  });
});

test("a backup that is about to publish does not fail verify", async () => {
  const { repository, backup, watched } = await machine(undefined, { film: noise("film") });
  const stall = stallAt(watched, /^put log\/0+2/);
  const running = backup({ removeLocal: true });
  await stall.reached;
  expect((await repository.verify()).ok).toBe(true);
  stall.release();
  await running;
});
