import { spawn } from "node:child_process";
import { mkdtempSync, realpathSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { root, withoutNpmRun } from "@tuckbox/repo";

export function temporaryDirectory() {
  return realpathSync(mkdtempSync(join(tmpdir(), "tuckbox-repo-")));
}

/** The environment of someone who has no checkout, and has set nothing for Tuckbox. */
function userEnvironment() {
  const kept = Object.entries(withoutNpmRun()).filter(([name]) => !/^(TUCKBOX_|VITEST|NODE_(ENV|PATH)$)/.test(name));
  const path = process.env.PATH.split(":").filter((directory) => !directory.startsWith(join(root, "node_modules")));
  return { ...Object.fromEntries(kept), PATH: path.join(":") };
}

/** Runs a program with no terminal, and gives what it printed. It rejects unless the program exits with 0. */
export function run(command, args, { cwd, env }) {
  return new Promise((resolve, reject) => {
    const options = { cwd, env: { ...userEnvironment(), ...env }, stdio: ["ignore", "pipe", "pipe"], detached: true };
    const child = spawn(command, args, { ...options, timeout: 800_000, killSignal: "SIGKILL" });
    const output = { stdout: "", stderr: "" };
    for (const name of Object.keys(output)) {
      child[name].setEncoding("utf8").on("data", (text) => {
        output[name] += text;
      });
    }
    child.on("error", reject).on("close", (status, signal) => {
      if (status === 0) resolve(output);
      else reject(new Error(`${command} ${args.join(" ")}: ${signal ?? status}\n${output.stdout}${output.stderr}`));
    });
  });
}
