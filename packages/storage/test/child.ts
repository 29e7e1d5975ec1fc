import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { onTestFinished } from "vitest";

/** Node's arguments for running `script` with `fs`, the package's exports, and its own arguments as `args`. */
export function scriptArguments(script: string, ...args: string[]) {
  const prelude = `
    import fs from "node:fs";
    import { openSink, openSource, openStore } from ${JSON.stringify(new URL("../dist/index.js", import.meta.url))};
    import { appendSink, lockArchive } from ${JSON.stringify(new URL("../dist/node/index.js", import.meta.url))};
    const args = process.argv.slice(1);
    const forever = () => new Promise(() => setInterval(() => {}, 1000));
  `;
  return ["--input-type=module", "-e", prelude + script, ...args];
}

/** A real process that lasts for one test at most. */
export function startChild(script: string, ...args: string[]) {
  const child = spawn(process.execPath, scriptArguments(script, ...args), { stdio: ["pipe", "pipe", "inherit"] });
  const ended = once(child, "exit").then(([code]) => code);
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  async function kill() {
    child.kill("SIGKILL");
    await ended;
  }
  onTestFinished(kill);
  return { child, ended, kill, line: async () => (await lines.next()).value };
}
