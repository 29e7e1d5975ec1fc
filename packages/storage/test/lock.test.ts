import * as fs from "node:fs";
import { hostname } from "node:os";
import { basename, join } from "node:path";
import { lockArchive, lockHolder } from "@tuckbox/storage/node";
import { expect, it, onTestFinished, vi } from "vitest";
import { startChild } from "./child.js";
import { failure, scratch } from "./samples.js";

const holdForever = `await lockArchive(args[0]); console.log("held"); await forever();`;

function archive() {
  return join(scratch(), "a.tuck");
}

/** Leaves a lock whose claim is this process's with some fields changed, last touched `age` ms ago. */
async function plant(path: string, changes: { host?: string; space?: string; start?: string }, age: number, text = "") {
  const lock = await lockArchive(path);
  const [directory, own] = lock.paths;
  await lock.release();
  const [host, space, pid, start, nonce] = basename(own).split("-");
  const claim = join(directory, Object.values({ host, space, pid, start, nonce, ...changes }).join("-"));
  fs.mkdirSync(directory);
  fs.writeFileSync(claim, text);
  fs.utimesSync(claim, new Date(), new Date(Date.now() - age));
  return claim;
}

async function expectFree(path: string) {
  expect(await lockHolder(path)).toBeUndefined();
  await (await lockArchive(path)).release();
  expect(fs.readdirSync(join(path, ".."))).toEqual([]);
}

it("names the holder, and takes over once it is killed", async () => {
  const path = archive();
  const holder = startChild(holdForever, path);
  await holder.line();
  expect(await lockHolder(path)).toEqual({ pid: holder.child.pid, host: hostname(), since: expect.any(Date) });
  const error = await failure(lockArchive(path, { wait: 30 }));
  expect(error.code).toBe("ERR_LOCKED");
  expect(error.message).toContain(`process ${holder.child.pid} on ${hostname()}`);
  await holder.kill();
  await expectFree(path);
});

it("excludes within one process and through symlinks, and lets the second wait", async () => {
  const [path, elsewhere] = [archive(), scratch()];
  fs.symlinkSync(path, join(elsewhere, "link"));
  fs.symlinkSync(join(path, ".."), join(elsewhere, "dir"));
  const first = await lockArchive(path);
  for (const other of [path, join(elsewhere, "link"), join(elsewhere, "dir/a.tuck")]) {
    expect((await failure(lockArchive(other))).code).toBe("ERR_LOCKED");
  }
  expect((await failure(lockArchive(path, { wait: Infinity, signal: AbortSignal.timeout(10) }))).name).toBe(
    "TimeoutError",
  );
  const waiting = lockArchive(path, { wait: Infinity });
  await first.release();
  const second = await waiting;
  await first.release();
  expect((await lockHolder(path))?.pid).toBe(process.pid);
  await second.release();
  await expectFree(path);
});

it("has one holder at a time while processes race for a dead owner's lock", async () => {
  const path = archive();
  // Each holder leaves its lock as a dead owner would: under a pid whose start time does not match.
  const script = `
    console.log("ready");
    await new Promise((go) => process.stdin.once("data", go));
    for (let held = 0; held < 60; ) {
      const lock = await lockArchive(args[0]).catch((error) => { if (error.code !== "ERR_LOCKED") throw error; });
      if (!lock) continue;
      fs.appendFileSync(args[0], "(");
      await new Promise((resolve) => setTimeout(resolve, 1));
      fs.appendFileSync(args[0], ")");
      fs.renameSync(lock.paths[1], lock.paths[1].replace(/-\\w{8}(-\\w{12})$/, "-11111111$1"));
      held++;
    }
    process.exit(0);`;
  const racers = [1, 2, 3, 4].map(() => startChild(script, path));
  await Promise.all(racers.map((racer) => racer.line()));
  for (const racer of racers) racer.child.stdin.write("go");
  expect(await Promise.all(racers.map((racer) => racer.ended))).toEqual([0, 0, 0, 0]);
  expect(fs.readFileSync(path, "utf8")).toBe("()".repeat(240));
});

it("passes from one killed holder to exactly one of those that wait", async () => {
  const path = archive();
  const script = `await lockArchive(args[0], { wait: Infinity });
    fs.appendFileSync(args[0], "(");
    setTimeout(() => { fs.appendFileSync(args[0], ")"); process.kill(process.pid, "SIGKILL"); }, 60);`;
  await Promise.all([1, 2, 3, 4, 5].map(() => startChild(script, path).ended));
  expect(fs.readFileSync(path, "utf8")).toBe("()".repeat(5));
});

it("respects a live local holder however long it has been silent", async () => {
  const path = archive();
  await plant(path, {}, 3_600_000);
  expect((await failure(lockArchive(path))).code).toBe("ERR_LOCKED");
});

it("is taken over when the pid belongs to a newer process", async () => {
  const path = archive();
  await plant(path, { start: "11111111" }, 0);
  await expectFree(path);
});

it("is taken over after a reboot, with a torn claim", async () => {
  const path = archive();
  await plant(path, { space: "111111111111" }, Date.now() - 1000, '{"pid":12');
  await expectFree(path);
});

it("is taken over when it is an empty directory, an empty file or holds junk", async () => {
  const path = archive();
  const lock = join(path, "../.a.tuck.tuckbox-lock");
  fs.mkdirSync(lock);
  await expectFree(path);
  fs.writeFileSync(lock, "");
  await expectFree(path);
  fs.mkdirSync(lock);
  fs.writeFileSync(join(lock, ".DS_Store"), "");
  await expectFree(path);
});

it("respects another host only while its heartbeat is fresh", async () => {
  const path = archive();
  const foreign = { host: "11111111", space: "111111111111" };
  const claim = await plant(path, foreign, 10_000, JSON.stringify({ host: "far.example", since: 0 }));
  expect((await failure(lockArchive(path))).message).toContain("far.example");
  fs.utimesSync(claim, new Date(), new Date(Date.now() - 70_000));
  await expectFree(path);
});

it("beats while it is held", async () => {
  vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
  onTestFinished(() => void vi.useRealTimers());
  const lock = await lockArchive(archive());
  fs.utimesSync(lock.paths[1], 0, 0);
  vi.advanceTimersByTime(5000);
  expect(fs.statSync(lock.paths[1]).mtimeMs).toBeGreaterThan(0);
  await lock.release();
});

it("does not keep a process alive, and is released when it exits", async () => {
  const path = archive();
  expect(await startChild("await lockArchive(args[0]);", path).ended).toBe(0);
  expect(fs.readdirSync(join(path, ".."))).toEqual([]);
});
