import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";

export const BIN = fileURLToPath(new URL("../bin/tuckbox-conformance.js", import.meta.url));

/** The command for the test decoder, with these faults. */
export function decoder(...faults: string[]) {
  return [process.execPath, fileURLToPath(new URL("decoder/adapter.js", import.meta.url)), ...faults];
}

export function run(options: string[], command = decoder()) {
  return spawnSync(process.execPath, [BIN, ...options, "--", ...command], { encoding: "utf8", maxBuffer: 1 << 26 });
}

export function scratch() {
  const directory = mkdtempSync(join(tmpdir(), "tuckbox test é "));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  return directory;
}
