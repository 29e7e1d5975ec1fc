import { createHash } from "node:crypto";
import { copyFileSync, existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { npm } from "./npm.js";
import { root } from "./workspace.js";

/**
 * Installs a set of tools from `on-demand/`, once for each state of its lock file, and gives its `node_modules`.
 * The set appears whole, so several processes may race.
 */
export function onDemand(set: "checkers" | "runtimes"): string {
  const source = join(root, "tools/repo/on-demand", set);
  const stamp = createHash("sha256")
    .update(readFileSync(join(source, "package-lock.json")))
    .digest("hex");
  const installed = join(root, "tools/repo/.installed");
  const directory = join(installed, `${set}-${stamp.slice(0, 12)}`);
  if (!existsSync(directory)) {
    mkdirSync(installed, { recursive: true });
    const staging = mkdtempSync(`${directory}.`);
    try {
      for (const name of ["package.json", "package-lock.json"]) copyFileSync(join(source, name), join(staging, name));
      npm(["ci", "--prefix", ".", "--no-audit", "--no-fund"], staging);
      renameSync(staging, directory);
    } catch (error) {
      rmSync(staging, { recursive: true, force: true });
      if (!existsSync(directory)) throw error;
    }
  }
  return join(directory, "node_modules");
}
