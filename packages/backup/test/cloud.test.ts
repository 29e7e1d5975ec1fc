import { execFile } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";
import { openStore as openAzure } from "@tuckbox/storage-azure";
import { openStore as openS3 } from "@tuckbox/storage-s3";
import {
  canStartS3,
  randomFaults,
  startAzure,
  startProxy,
  startRehydrationProxy,
  startS3,
} from "@tuckbox/test-servers";
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { describeTree, machine, namesIn, noise, scratch, write } from "./world.js";

afterEach(() => vi.unstubAllEnvs());

function useEnvironment(variables: Record<string, string>) {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
}

function runWorker(job, variables, label = ""): Promise<string> {
  const args = [join(import.meta.dirname, "worker.mjs"), JSON.stringify(job), label];
  return new Promise((resolve) => {
    execFile(process.execPath, args, { env: { ...process.env, ...variables } }, (error) =>
      resolve(error ? (error.signal ?? error.message) : "done"),
    );
  });
}

for (const [name, start, openStore, available] of [
  ["Azure", startAzure, openAzure, true],
  ["S3", startS3, openS3, canStartS3()],
] as const) {
  describe.skipIf(!available)(name, () => {
    let server: Awaited<ReturnType<typeof start>>;
    beforeAll(async () => {
      server = await start();
    });
    afterAll(() => server?.close());

    test("every snapshot restores exactly after processes race, are killed, and meet 429 and 5xx", async () => {
      const proxy = await startProxy(server);
      onTestFinished(() => proxy.close());
      const faults = randomFaults(0.06);
      let injected = 0;
      proxy.intercept = async (request, pass) => {
        const answer = await faults(request, pass);
        if (answer) injected++;
        return answer;
      };
      const url = `${await server.createBucket()}/repo`;
      const homes = [0, 1, 2].map(() => scratch());
      const trees = new Map();
      useEnvironment(server.env());
      // How many writes each of the three backups, and the prune, lives for.
      const rounds = [
        [0, 0, 4],
        [3, 0, 0, 1],
        [0, 6, 0, 0],
      ];
      for (const [round, lives] of rounds.entries()) {
        const running = lives.map((killAfter, index) => {
          if (index === 3) return runWorker({ url, killAfter }, server.env(proxy));
          const [source, label] = [join(homes[index], "source"), `${round} ${index}`];
          write(source, { shared: noise((round + index) % 2, 300_000), own: noise(label, 300_000) });
          trees.set(label, describeTree(source));
          return runWorker(
            { url, source, cacheDirectory: join(homes[index], "cache"), killAfter },
            server.env(proxy),
            label,
          );
        });
        const outcomes = await Promise.all(running);
        expect(outcomes.slice(0, 3)).toEqual(lives.slice(0, 3).map((killAfter) => (killAfter ? "SIGKILL" : "done")));
        expect(outcomes[3] ?? "done").toMatch(/^(done|SIGKILL)$/);
        const { repository, restored } = await machine(await openStore(url));
        const snapshots = await repository.snapshots();
        const finished = [0, 1, 2].filter((index) => !lives[index]).map((index) => `${round} ${index}`);
        expect(snapshots.map(({ message }) => message)).toEqual(expect.arrayContaining(finished));
        for (const { number, message } of snapshots) expect(await restored({ at: number })).toEqual(trees.get(message));
      }
      expect(injected).toBeGreaterThan(3);
      const { repository, store } = await machine(await openStore(url));
      expect(await repository.prune({ keepLast: 1 })).toMatchObject({ runningBackups: 0, deferred: { bytes: 0 } });
      expect(await repository.verify()).toMatchObject({ ok: true, snapshots: 3 });
      expect(await namesIn(store, "leases/")).toEqual([]);
      expect((await namesIn(store, "index/")).length).toBe((await namesIn(store, "data/")).length);
    });

    test("volumes go to each tier, and come back from the archive tier", async () => {
      useEnvironment(server.env());
      const world = await machine(await openStore(`${await server.createBucket()}/repo`));
      for (const tier of ["hot", "cool", "cold", "archive"]) {
        write(world.source, { [tier]: noise(tier, 1000) });
        await world.backup({ tier });
      }
      const tiers = [];
      for await (const blob of world.store.list())
        if (blob.name.startsWith("data/") || blob.tier !== "hot") tiers.push(blob.tier);
      expect(tiers.sort()).toEqual(["archive", "cold", "cool", "hot"]);
      const target = join(world.root, "out");
      expect(await world.repository.restore(target)).toMatchObject({ created: 3, offline: { volumes: 1 }, issues: [] });
      expect((await world.repository.restore(target, { rehydrate: "standard" })).ordered.volumes).toBe(1);
      await world.repository.restore(target);
      expect(describeTree(target)).toEqual(describeTree(world.source));
    });

    if (name !== "Azure") return;
    test("a pending rehydration is waited for, and not ordered again", async () => {
      const proxy = await startRehydrationProxy(server);
      onTestFinished(() => proxy.close());
      useEnvironment(server.env(proxy));
      const { backup, repository, source } = await machine(await openStore(`${await server.createBucket()}/repo`), {
        a: noise(1, 700_000),
      });
      const original = describeTree(source);
      const { uploadedVolumes } = await backup({ tier: "archive", removeLocal: true });
      for (const _ of [1, 2]) {
        const result = await repository.restore(source, { rehydrate: "high" });
        expect(result).toMatchObject({ waiting: { files: 1 }, rehydrating: { volumes: uploadedVolumes }, issues: [] });
      }
      expect(fs.readdirSync(source)).toEqual(["a.tuckptr"]);
      await proxy.finishRehydration();
      await repository.restore(source, { rehydrate: "high" });
      expect(describeTree(source)).toEqual(original);
      expect(proxy.orders.map(({ priority }) => priority)).toEqual(Array(uploadedVolumes).fill("High"));
    });
  });
}
