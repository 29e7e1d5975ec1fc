import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { onDemand } from "./on-demand.js";

/** knip finds no unused file, export or dependency, and no dependency that is not declared. */
export function checkUnused(top: string): string[] {
  const knip = join(onDemand("checkers"), "knip/bin/knip.js");
  const { status, stdout, stderr } = spawnSync(process.execPath, [knip, "--no-progress"], {
    cwd: top,
    encoding: "utf8",
  });
  return status === 0 ? [] : [`knip exited with ${status}:\n${stdout}${stderr}`];
}
