import { execFileSync } from "node:child_process";

/** The environment without what an enclosing `npm run` has added, which would steer an npm started from it. */
export function withoutNpmRun(): NodeJS.ProcessEnv {
  const added = /^npm_(?!config_)|^npm_config_(local_prefix|prefix|workspaces?|allow_scripts|omit_lockfile.*)$/;
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !added.test(name)));
}

/** Runs npm, and throws with its messages if it fails. */
export function npm(args: string[], cwd: string): void {
  execFileSync("npm", args, { cwd, env: withoutNpmRun(), stdio: "pipe", shell: process.platform === "win32" });
}
