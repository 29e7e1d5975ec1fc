import { spawn } from "node:child_process";
import { chmodSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished } from "vitest";

const here = dirname(fileURLToPath(import.meta.url));

/** Makes `tree`, of four entries and 11 bytes, and the keys `k` and `k2`. */
const fixtures = `mkdir -p tree/sub; echo alpha > tree/a.txt; echo beta > tree/sub/b.txt
printf %064d 1 > k; printf %064d 2 > k2`;

function matches(expected, actual) {
  const parts = expected.split("…").map((part) => part.replace(/[.*+?^${}()|[\]\\]/g, "\\$&"));
  return new RegExp(`^${parts.join(".*")}$`).test(actual);
}

/** A directory with the fixtures and `tuckbox` on the PATH, for one test. Its commands have no terminal. */
export async function shell(variables = {}) {
  const root = mkdtempSync(join(tmpdir(), "tuckbox-cli-"));
  const directory = join(root, "work");
  chmodSync(root, 0o755);
  for (const name of ["bin", "work", "home"]) mkdirSync(join(root, name));
  symlinkSync(join(here, "../bin/tuckbox.cjs"), join(root, "bin/tuckbox"));
  const PATH = [join(root, "bin"), dirname(process.execPath), process.env.PATH].join(":");
  const env = { PATH, HOME: join(root, "home"), TZ: "UTC", LC_ALL: "C.UTF-8", TERM: "xterm", ...variables };
  const children = new Set();
  onTestFinished(() => {
    for (const child of children) process.kill(-child.pid, "SIGKILL");
    rmSync(root, { recursive: true, force: true });
  });

  function launch(program, args) {
    const child = spawn(program, args, { cwd: directory, env, detached: true });
    children.add(child);
    child.on("exit", () => children.delete(child));
    const output = { stdout: "", stderr: "" };
    for (const name of ["stdout", "stderr"])
      child[name].setEncoding("utf8").on("data", (text) => (output[name] += text));
    const done = new Promise((resolve) => child.on("close", (code, signal) => resolve({ code, signal, ...output })));
    return { child, done, output };
  }

  const start = (command) => launch("bash", ["-o", "pipefail", "-c", `umask 022; ${command}`]);

  function run(command) {
    const { child, done } = start(command);
    child.stdin.end();
    return done;
  }

  async function output(command) {
    const { code, stdout, stderr } = await run(`set -e; ${command}`);
    expect(code, `${command}\n${stderr}`).toBe(0);
    return stdout;
  }

  /** Runs each `$ ` line. The lines below it are its stdout and stderr, then `[N]` for a failure. `…` is any text. */
  async function transcript(strings, ...values) {
    const steps = String.raw(strings, ...values)
      .replace(/\\u2026/g, "…")
      .split(/^ *\$ /m)
      .slice(1);
    for (const step of steps) {
      const [command, ...expected] = step
        .trimEnd()
        .split("\n")
        .map((line) => line.replace(/^ {0,4}/, ""));
      const { code, stdout } = await run(`exec 2>&1; ${command}`);
      const lines = [...(stdout ? stdout.replace(/\n$/, "").split("\n") : []), ...(code === 0 ? [] : [`[${code}]`])];
      const actual = lines.map((line, index) =>
        matches(expected[index] ?? "", line) ? (expected[index] ?? line) : line,
      );
      expect(actual.join("\n"), `$ ${command}`).toBe(expected.join("\n"));
    }
  }

  /** Runs a command on a pseudo-terminal, and types each answer once the text before it has appeared. */
  async function terminal(command, ...dialogue) {
    const { stdout, stderr } = await launch("python3", [join(here, "terminal.py"), command, ...dialogue]).done;
    expect(stderr).toBe("");
    return JSON.parse(stdout);
  }

  await output(fixtures);
  const json = async (command) => JSON.parse(await output(command));
  return { directory, start, run, output, json, transcript, terminal };
}
