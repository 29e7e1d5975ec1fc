import { createHash } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { deserialize, serialize } from "node:v8";
import { Worker } from "node:worker_threads";
import { Fuzzer } from "./fuzzer.js";
import type { Plan } from "./plan.js";
import { loadSeeds } from "./seeds.js";
import type { Watch } from "./watchdog.js";

export interface Campaign {
  seconds: number;
  seed: number;
  /** Takes `corpus/` and `findings/`. */
  directory: string;
}

export function readPlan(path: string): Plan {
  return deserialize(readFileSync(path));
}

function save(directory: string, plan: Plan): string {
  const bytes = serialize(plan);
  const path = join(directory, `${createHash("sha256").update(bytes).digest("hex").slice(0, 16)}.plan`);
  writeFileSync(path, bytes);
  return path;
}

function printCoverage(fuzzer: Fuzzer): void {
  const percent = ([covered, total]: [number, number]): string =>
    `${covered}/${total} (${Math.floor((100 * covered) / Math.max(1, total))}%)`.padStart(18);
  console.log(`${"".padEnd(16)}${"statements".padStart(18)}${"branches".padStart(18)}`);
  for (const [name, { statements, branches }] of fuzzer.coverage.shares()) {
    console.log(`${name.padEnd(16)}${percent(statements)}${percent(branches)}`);
  }
}

/** Fuzzes until the time is up or SIGINT comes, carrying on from the saved corpus. Tells how many findings there were. */
export async function runCampaign({ seconds, seed, directory }: Campaign): Promise<number> {
  const [corpus, findings] = [join(directory, "corpus"), join(directory, "findings")];
  for (const path of [corpus, findings]) mkdirSync(path, { recursive: true });
  const seeds = await loadSeeds();
  const watch: Watch = {
    state: new Int32Array(new SharedArrayBuffer(8)),
    input: new Uint8Array(new SharedArrayBuffer(2 ** 24)),
    path: join(findings, "costly.plan"),
  };
  const watchdog = new Worker(new URL("./watchdog.js", import.meta.url), { workerData: watch });
  let current = seeds[0];
  const fuzzer = new Fuzzer(seeds, seed, {
    onStart(plan): void {
      current = plan;
      const bytes = serialize(plan);
      watch.input.set(bytes);
      watch.state[1] = bytes.length;
      Atomics.add(watch.state, 0, 1);
    },
    onKeep: (plan) => save(corpus, plan),
    onFinding: ({ plan, error }) => console.error(`Finding in ${plan.target}: ${save(findings, plan)}\n`, error),
  });
  process.on("unhandledRejection", (error) => fuzzer.report(current, error));
  const start = Date.now();
  let end = start + 1000 * seconds;
  process.once("SIGINT", () => {
    end = 0;
  });
  const status = (): void => {
    const counts = `${fuzzer.executions} executions, ${fuzzer.corpus.length} inputs kept`;
    console.log(`${Math.round((Date.now() - start) / 1000)} s: ${counts}, ${fuzzer.findings.length} findings`);
  };
  const timer = setInterval(status, 30_000);
  console.log(`Seed ${seed}, ${seeds.length} inputs from the golden vectors`);
  fuzzer.coverage.collect();
  for (const plan of seeds) if (Date.now() < end) await fuzzer.run(plan);
  for (const name of readdirSync(corpus)) if (Date.now() < end) await fuzzer.run(readPlan(join(corpus, name)));
  while (Date.now() < end) {
    await fuzzer.step();
    await new Promise(setImmediate);
  }
  clearInterval(timer);
  await watchdog.terminate();
  status();
  printCoverage(fuzzer);
  return fuzzer.findings.length;
}
