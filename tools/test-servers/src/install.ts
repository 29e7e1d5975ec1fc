import { execFile, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { copyFileSync, existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

const run = promisify(execFile);
const home = fileURLToPath(new URL("..", import.meta.url));
const python = process.env.PYTHON ?? "python3";

/** Fills a directory once for each state of `inputs`. It appears whole, so several processes may race. */
async function installOnce(
  name: string,
  inputs: string[],
  fill: (directory: string) => Promise<void>,
): Promise<string> {
  const hash = createHash("sha256");
  for (const input of inputs) hash.update(readFileSync(join(home, input)));
  const directory = join(home, ".installed", `${name}-${hash.digest("hex").slice(0, 12)}`);
  if (existsSync(directory)) return directory;
  mkdirSync(join(home, ".installed"), { recursive: true });
  const staging = mkdtempSync(`${directory}.`);
  try {
    for (const input of inputs) copyFileSync(join(home, input), join(staging, basename(input)));
    await fill(staging);
    renameSync(staging, directory);
  } catch (error) {
    rmSync(staging, { recursive: true, force: true });
    if (!existsSync(directory)) throw error;
  }
  return directory;
}

/**
 * Whether the S3 server can run here; use it as `describe.skipIf(!canStartS3())`. Without Python it warns and gives
 * false, or throws if `CI` is "true".
 */
export function canStartS3(): boolean {
  if (spawnSync(python, ["-c", "import venv, ensurepip"]).status === 0) return true;
  const message = `the S3 tests need ${python} with its venv module`;
  if (process.env.CI === "true") throw new Error(message);
  console.warn(`Skipped: ${message}`);
  return false;
}

/** Gives the Python that has moto. */
export async function installMoto(): Promise<string> {
  const program = process.platform === "win32" ? "Scripts/python.exe" : "bin/python";
  const venv = await installOnce("moto", ["requirements.txt"], async (cwd) => {
    await run(python, ["-m", "venv", cwd]);
    const flags = ["--quiet", "--no-compile", "--disable-pip-version-check"];
    await run(join(cwd, program), ["-m", "pip", "install", ...flags, "-r", "requirements.txt"], { cwd });
  });
  return join(venv, program);
}

/** Gives the script that starts Azurite's blob service. */
export async function installAzurite(): Promise<string> {
  const directory = await installOnce("azurite", ["azurite/package.json", "azurite/package-lock.json"], async (cwd) => {
    // An enclosing `npm run -w` would make this an install of the workspace.
    const env = Object.fromEntries(
      Object.entries(process.env).filter(([key]) => !/^npm_.*(workspace|prefix)/i.test(key)),
    );
    const flags = ["--prefix", ".", "--ignore-scripts", "--no-audit", "--no-fund"];
    await run("npm", ["ci", ...flags], { cwd, env, shell: process.platform === "win32" });
  });
  return join(directory, "node_modules/azurite/dist/src/blob/main.js");
}
