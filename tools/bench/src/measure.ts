import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { onDemand, root } from "@tuckbox/repo";

export interface Measurement {
  seconds: number;
  /** The peak resident size of the largest process, in bytes. */
  memory: number;
  output: string;
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export function medianOf(runs: readonly Measurement[]): Measurement {
  return {
    ...runs[0],
    seconds: median(runs.map(({ seconds }) => seconds)),
    memory: median(runs.map(({ memory }) => memory)),
  };
}

export function program(name: string): string {
  return fileURLToPath(new URL(`programs/${name}.js`, import.meta.url));
}

/** A scratch directory, and the commands that are run in it. */
export class Workspace {
  readonly directory: string;
  readonly runs: number;
  readonly env: NodeJS.ProcessEnv;

  constructor(directory: string, runs: number) {
    this.directory = directory;
    this.runs = runs;
    const secret = "correct horse battery staple";
    // Node reads extra certificates as it starts, which would pad every baseline that it is compared with.
    const { NODE_EXTRA_CA_CERTS: _, ...inherited } = process.env;
    this.env = {
      ...inherited,
      NODE: process.execPath,
      NEWEST_NODE: join(onDemand("runtimes"), "node-newest/bin/node"),
      TUCKBOX: join(root, "packages/cli/bin/tuckbox.cjs"),
      XDG_CACHE_HOME: this.path("cache"),
      BORG_BASE_DIR: this.path("cache"),
      RESTIC_PASSWORD: secret,
      BORG_PASSPHRASE: secret,
      SECRET: secret,
    };
  }

  path(...names: string[]): string {
    return join(this.directory, ...names);
  }

  remove(...names: string[]): void {
    for (const name of names) rmSync(this.path(name), { recursive: true, force: true });
  }

  /** Runs a script of this package's own in bash, untimed. Its arguments are `$1` and on. */
  shell(script: string, ...args: string[]): string {
    return execFileSync("bash", ["-euo", "pipefail", "-c", script, "bench", ...args], {
      cwd: this.directory,
      env: this.env,
      encoding: "utf8",
      maxBuffer: 2 ** 28,
    });
  }

  /** The same, timed. A script that fails is an error. */
  async time(script: string, ...args: string[]): Promise<Measurement> {
    return (await this.timeWithin(0, script, ...args)) as Measurement;
  }

  /** The same, but gives up after `limit` seconds, unless that is 0. */
  async timeWithin(limit: number, script: string, ...args: string[]): Promise<Measurement | undefined> {
    const timeout = limit > 0 ? ["timeout", "--kill-after=10", String(limit)] : [];
    const report = this.path("time.txt");
    const start = performance.now();
    const child = spawn(
      "time",
      ["-o", report, "-f", "%M", ...timeout, "bash", "-euo", "pipefail", "-c", script, "bench", ...args],
      { cwd: this.directory, env: this.env, stdio: ["ignore", "pipe", "pipe"] },
    );
    const [output, errors, [status]] = await Promise.all([
      child.stdout.toArray(),
      child.stderr.toArray(),
      once(child, "close"),
    ]);
    const seconds = (performance.now() - start) / 1000;
    if (limit > 0 && seconds >= limit) return undefined;
    if (status !== 0) throw new Error(`${script} exited with ${status}: ${errors.join("").slice(-2000)}`);
    return { seconds, memory: 1024 * Number(readFileSync(report, "utf8")), output: output.join("") };
  }

  /** A virtual machine may get memory from its host only when it is first touched, at many times the cost of using it. */
  touchMemory(bytes: number): void {
    this.shell('head -c "$1" /dev/zero > touched && rm touched', String(bytes));
  }

  /** Runs jobs in turn, round after round, and gives the median of each. */
  async inTurn(jobs: (() => Promise<Measurement>)[], runs: number = this.runs): Promise<Measurement[]> {
    const all = jobs.map((): Measurement[] => []);
    for (let run = 0; run < runs; run++) for (const [index, job] of jobs.entries()) all[index].push(await job());
    return all.map(medianOf);
  }

  sizeOf(name: string): number {
    return this.shell('find "$1" -type f -printf "%s\\n"', name)
      .split("\n")
      .reduce((sum, size) => sum + Number(size), 0);
  }

  /** Fails unless two trees have the same names, contents and link texts. */
  checkSame(expected: string, actual: string): void {
    this.shell('diff -rq --no-dereference "$1" "$2" >&2', expected, actual);
  }
}

/** The command, with the raw key that the workspace has. */
export function tuckbox(words: string): string {
  return `"$NODE" "$TUCKBOX" ${words} --key-file key`;
}

export function check(holds: boolean, what: string): void {
  if (!holds) throw new Error(`wrong result: ${what}`);
}
