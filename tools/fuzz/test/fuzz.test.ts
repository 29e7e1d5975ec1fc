import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { assemble, Fuzzer, loadSeeds, type Plan } from "@tuckbox/fuzz";
import { openArchive } from "@tuckbox/reader";
import { beforeAll, expect, it } from "vitest";

let seeds: Plan[];
beforeAll(async () => {
  seeds = await loadSeeds();
});

const example = () => seeds.find(({ ancestor }) => ancestor === "example");

/** The example with some text in one of its frames replaced. */
function edited(from, to) {
  const plan = example();
  const swap = (bytes) => Buffer.from(Buffer.from(bytes).toString("latin1").replace(from, to), "latin1");
  return { ...plan, altered: true, parts: plan.parts.map((part) => ({ ...part, bytes: swap(part.bytes) })) };
}

it("puts a vector that it took apart together again, byte for byte", async () => {
  const vector = readFileSync(new URL("../../../golden-vectors/valid/example.tuck", import.meta.url));
  expect(Buffer.from(await assemble(example()))).toEqual(vector);
});

it("gets a change past the encryption and every checksum", async () => {
  const plan = edited("hello.txt", "other.txt");
  const archive = await openArchive(await assemble(plan), plan.access);
  expect(await archive.text("other.txt")).toBe("Hello, world!\n");
});

it("takes a TuckboxError for an answer, and any other error for a finding", async () => {
  const fuzzer = new Fuzzer(seeds, 1);
  await fuzzer.run(edited("Hello", "Jello"));
  expect(fuzzer.findings).toEqual([]);
  const volumes = () => {
    throw new RangeError("not ours");
  };
  const thin = seeds.find(({ access, target }) => access.volumes && target === "verify");
  await fuzzer.run({ ...thin, access: { ...thin.access, volumes } });
  expect(fuzzer.findings).toMatchObject([{ error: { message: "not ours" } }]);
});

it("gets the right data or a TuckboxError, whatever the bytes", async () => {
  const fuzzer = new Fuzzer(seeds, 1);
  while (fuzzer.executions < 1500) await fuzzer.step();
  expect(fuzzer.findings.map(({ plan, error }) => `${plan.target} of ${plan.ancestor}: ${error.stack}`)).toEqual([]);
});

it("measures coverage when it is run as a command", () => {
  const directory = mkdtempSync(join(tmpdir(), "tuckbox-fuzz-"));
  const main = fileURLToPath(new URL("../dist/main.js", import.meta.url));
  const { status, stdout } = spawnSync(process.execPath, [main, "--seconds", "1", "--directory", directory], {
    encoding: "utf8",
  });
  rmSync(directory, { recursive: true });
  expect(status).toBe(0);
  expect(stdout).toMatch(/ [1-9]\d* inputs kept, 0 findings/);
  expect(stdout).toMatch(/^format +[1-9]\d*\/\d+/m);
});
