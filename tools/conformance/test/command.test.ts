import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { loadVectors } from "@tuckbox/conformance";
import { expect, test } from "vitest";
import { BIN, decoder, run, scratch } from "./running.js";

const ONE = ["--filter", "example"];

test("a passing run exits with 0 and counts by feature", () => {
  const { status, stdout } = run([
    ...ONE,
    "--filter",
    "age-post-*",
    "--require",
    "all,no-age,no-age-pq,no-lz4,no-snappy",
  ]);
  expect(stdout).toMatch(/^write +yes +1 +0 +0$/m);
  expect(stdout).toMatch(/^age-pq +no +0 +0 +1$/m);
  expect(stdout).toContain("PASS: 2 passed, 0 failed, 1 unsupported");
  expect(status).toBe(0);
});

test("a failure is reported with its section as text, JSON and JUnit", () => {
  const [json, junit] = ["new/report.json", "report.xml"].map((name) => join(scratch(), name));
  const options = ["--filter", "K8", "--filter", "age-x25519", "--json", json, "--junit", junit];
  const { status, stdout } = run(options, decoder("--code", '<&"\x07>'));
  expect(status).toBe(1);
  expect(stdout).toContain("FAIL header-mac  FORMAT.md §4 K8");

  const report = JSON.parse(readFileSync(json, "utf8"));
  expect(report).toMatchObject({ ok: false, totals: { pass: 0, fail: 2, unsupported: 1 } });
  expect(report.features.key).toEqual({ declared: true, pass: 0, fail: 2, unsupported: 0 });
  expect(report.results[0]).toMatchObject({ id: "header-mac", status: "fail", section: "FORMAT.md §4", rules: ["K8"] });

  const xml = readFileSync(junit, "utf8");
  expect(xml).toContain('tests="3" failures="2" errors="0" skipped="1"');
  expect(xml).toContain('got &#60;&#38;&#34;\\u{7}&#62; (K8)">FORMAT.md §4 K8: ');
  expect(xml).toContain('<skipped message="needs age"/>');
});

test("declaring less than is required fails", () => {
  const { status, stdout } = run([...ONE, "--require", "zstd, lz4", "--format", "junit"]);
  expect(stdout).toContain('<testcase classname="required" name="lz4"><failure');
  expect(stdout).toContain('failures="1"');
  expect(status).toBe(1);
});

test("a run in which no vector is supported does not pass", () => {
  const { status, stdout } = run(["--filter", "snappy"]);
  expect(stdout).toContain("No vector was run");
  expect(status).toBe(1);
});

test("--vectors runs another manifest, which needs only ids, files and steps", async () => {
  const directory = scratch();
  const plain = (await loadVectors()).find(({ id }) => id === "canonical-plain");
  copyFileSync(plain?.file ?? "", join(directory, "a.tuck"));
  const vectors = [{ id: "mine", file: "a.tuck", steps: plain?.steps }];
  writeFileSync(join(directory, "manifest.json"), `\ufeff${JSON.stringify({ version: 1, vectors })}\r\n`);
  const { status, stdout } = run(["--vectors", directory, "--format", "json"]);
  expect(JSON.parse(stdout).results).toMatchObject([{ id: "mine", status: "pass" }]);
  expect(status).toBe(0);
});

test.each([
  ["no command", [], [], "give the adapter's command"],
  ["a command that does not exist", ONE, ["./no such adapter"], "could not be started"],
  ["an unknown declared feature", ONE, decoder("--features", "zsdt"), 'unknown feature "zsdt"'],
  ["an unknown required feature", ["--require", "zsdt"], decoder(), 'no feature "zsdt"'],
  ["a filter that matches nothing", ["--filter", "(nothing"], decoder(), "matches no vector"],
  ["a time-out that is no number", ["--timeout", "soon"], decoder(), "number of seconds"],
  ["a folder without a manifest", ["--vectors", "nowhere"], decoder(), "manifest.json"],
])("%s is refused with status 2", (_, options, command, message) => {
  const { status, stderr } = run(options, command);
  expect(stderr).toContain(message);
  expect(status).toBe(2);
});

test("the shell adapter of the implementer's guide speaks the protocol", () => {
  const guide = readFileSync(new URL("../../../docs/implementing.md", import.meta.url), "utf8");
  const script = /<<'EOF'\n(.*?)\nEOF/s.exec(guide)?.[1] ?? "";
  const { stdout } = run(["--filter", "H1", "--filter", "canonical-plain"], ["sh", "-c", script]);
  expect(stdout).toContain("FAIL canonical-plain");
  expect(stdout).toMatch(/FAIL: 6 passed, 1 failed/);
});

test("interrupting the runner ends a hung adapter", async () => {
  const runner = spawn(process.execPath, [BIN, "--trace", "--", "sh", "-c", 'echo "pid $$" >&2; exec sleep 600']);
  let log = "";
  runner.stderr.on("data", (text) => {
    log += text;
  });
  await expect.poll(() => log, { timeout: 20_000 }).toMatch(/pid \d+\n/);
  runner.kill("SIGINT");
  expect(await once(runner, "exit")).toEqual([130, null]);
  const pid = /pid (\d+)/.exec(log)?.[1] ?? "";
  // An orphan stays a zombie where nothing reaps it.
  const state = () => spawnSync("ps", ["-o", "stat=", "-p", pid], { encoding: "utf8" }).stdout.trim();
  await expect.poll(state, { timeout: 20_000 }).toMatch(/^(Z.*)?$/);
});
