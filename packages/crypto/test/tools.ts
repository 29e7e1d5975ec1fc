import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";

/** Gives a way to run an outside tool. Without the tool the test is skipped, or in CI fails. */
export function tool(context, name) {
  if (spawnSync(name, ["--version"], { input: "" }).error) {
    if (process.env.CI === "true") throw new Error(`${name} is not installed`);
    context.skip(`${name} is not installed`);
  }
  return (args, input = "") => execFileSync(name, args, { input, stdio: "pipe" });
}

/** The path of a file that lasts as long as the test. */
export function fileOf(content) {
  const directory = mkdtempSync(join(tmpdir(), "tuckbox-crypto-"));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  writeFileSync(join(directory, "file"), content);
  return join(directory, "file");
}
