// Runs every implementation's own suite, the golden vectors, and the tests between implementations.
import { spawnSync } from "node:child_process";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { Adapter, FEATURES, loadVectors, type Report, runVectors, type Vector } from "@tuckbox/conformance";
import { type Implementation, implementations, typescript } from "./implementations.js";
import { writeRandomArchives } from "./random-archives.js";
import { checkTable } from "./table.js";
import { compareBytes, crossRead } from "./writers.js";

const { values, positionals } = parseArgs({
  options: { update: { type: "boolean", default: false } },
  allowPositionals: true,
});
const reports = new Map<string, Report>();
const counts = { passed: 0, failed: 0, skipped: 0 };

async function step(name: string, work: () => Promise<unknown>): Promise<void> {
  const start = performance.now();
  try {
    const note = await work();
    counts.passed++;
    console.log(`ok   ${name}${note ? `: ${note}` : ""} (${Math.round((performance.now() - start) / 1000)} s)`);
  } catch (error) {
    counts.failed++;
    console.log(`FAIL ${name}:`, error);
  }
}

function summarize(report: Report): string {
  const failures = report.results
    .filter(({ status }) => status === "fail")
    .map(({ id, message }) => `${id}: ${message}`);
  if (!report.ok)
    throw new Error(
      [...failures, ...report.missing.map((feature) => `${feature} is not declared`), "it did not pass"].join("\n"),
    );
  return `${report.totals.pass} passed, ${report.totals.unsupported} unsupported`;
}

async function test(
  { name, check, adapter: command, lacks }: Implementation,
  golden: Vector[],
  random: Vector[],
): Promise<void> {
  if (check) {
    await step(`${name}, its own checks`, async () => {
      const { status } = spawnSync(check, { stdio: ["ignore", "inherit", "inherit"] });
      if (status !== 0) throw new Error(`${check} exited with ${status}`);
    });
  }
  await step(`${name}, its adapter from start to end`, async () => {
    const adapter = await Adapter.start(command, { timeout: 300_000 });
    const reference = await Adapter.start(typescript.adapter);
    await step(`${name}, golden vectors`, async () => {
      const report = await runVectors(
        adapter,
        golden,
        FEATURES.filter((feature) => !lacks.includes(feature)),
      );
      reports.set(name, report);
      return summarize(report);
    });
    await step(`${name}, random archives from the TypeScript writer`, async () =>
      summarize(await runVectors(adapter, random)),
    );
    if (!lacks.includes("write")) {
      await step(`${name}, canonical bytes of random trees`, () => compareBytes(adapter));
      await step(`${name}, compressed archives read by TypeScript`, () => crossRead(adapter, reference));
      await step(`${name}, compressed archives written by TypeScript`, () => crossRead(reference, adapter));
    }
    await Promise.all([adapter.close(), reference.close()]);
  });
}

const unknown = positionals.find((given) => !implementations.some(({ name }) => name.toLowerCase() === given));
if (unknown) throw new Error(`there is no implementation "${unknown}"`);
const directory = await mkdtemp(join(tmpdir(), "tuckbox-interop-"));
try {
  const [golden, random] = [await loadVectors(), await writeRandomArchives(directory)];
  for (const implementation of implementations) {
    const { name, needs } = implementation;
    if (positionals.length > 0 && !positionals.includes(name.toLowerCase())) continue;
    const missing = needs.filter((tool) => spawnSync("sh", ["-c", 'command -v "$0"', tool]).status !== 0);
    if (missing.length === 0) await test(implementation, golden, random);
    else {
      console.log(`${process.env.CI ? "FAIL" : "left out:"} the ${name} suite needs ${missing.join(", ")}`);
      counts[process.env.CI ? "failed" : "skipped"]++;
    }
  }
  if (reports.size === implementations.length)
    await step("the table of implementations", () => checkTable(reports, values.update));
  else console.log("left out: the table of implementations, which needs every suite");
} finally {
  await rm(directory, { recursive: true });
}
console.log(`codecs: ${counts.passed} passed, ${counts.failed} failed, ${counts.skipped} skipped`);
process.exitCode = counts.failed > 0 ? 1 : 0;
