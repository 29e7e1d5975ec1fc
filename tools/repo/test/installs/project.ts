import { createHash } from "node:crypto";
import { cpSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { startStaticServer } from "@tuckbox/test-servers";
import { afterAll, expect } from "vitest";
import { run, temporaryDirectory } from "../processes.js";

export const key = "ab".repeat(32);

/** A user's directory outside the checkout. It starts empty, and lasts as long as the suite. */
export function project() {
  const cwd = temporaryDirectory();
  afterAll(() => rmSync(cwd, { recursive: true, force: true }));
  const inside = (command, args, env = {}) => run(command, args, { cwd, env });
  const tuckbox = (args, { node = process.execPath, env = {} } = {}) =>
    inside(node, ["node_modules/.bin/tuckbox", ...args], env);

  return {
    cwd,
    run: inside,
    tuckbox,

    /** Runs `npm install`, with an empty registry for our scope, so that it fails if it needs to fetch one of ours. */
    async install(...args) {
      const registry = await startStaticServer(cwd);
      try {
        const flags = [
          "--prefix=.",
          "--engine-strict",
          "--no-audit",
          "--no-fund",
          `--@tuckbox:registry=${registry.url}`,
        ];
        await inside("npm", ["install", ...flags, ...args]);
      } finally {
        await registry.close();
      }
    },

    /** Copies in a file from `programs/`, and gives its name. */
    program(name) {
      cpSync(join(import.meta.dirname, "programs", name), join(cwd, name));
      return name;
    },

    /** The names in a directory of `node_modules`. */
    installed: (scope = "") => readdirSync(join(cwd, "node_modules", scope)).sort(),

    /** What does each job, as `--version --verbose` has it: `{ zstd: "native", … }`. */
    async paths(options) {
      const { stdout } = await tuckbox(["--version", "--verbose"], options);
      return Object.fromEntries([...stdout.matchAll(/^(\S+) +(native|portable) /gm)].map((match) => match.slice(1)));
    },

    /** Packs a tree and unpacks it again, and expects the same tree, and worker threads to have helped both times. */
    async expectThreadedRoundTrip(options) {
      const report = async (...args) => {
        const { stdout, stderr } = await tuckbox([...args, "--key", key, "--jobs", "2", "--json"], options);
        expect(stderr).not.toContain("Warning");
        return JSON.parse(stdout);
      };
      await expectThreads(cwd, async () => {
        const packed = await report("pack", "tree", "-o", "tree.tuck");
        const unpacked = await report("unpack", "tree.tuck", "-o", "out");
        await inside("diff", ["-r", "tree", "out/tree"]);
        return [packed.threads, unpacked.threads];
      });
    },
  };
}

/** Writes `tree/`: files of 32 KiB that compress by half, and that have nothing in common. */
export function writeTree(directory, files) {
  mkdirSync(join(directory, "tree"));
  for (let number = 0; number < files; number++) {
    const text = createHash("shake128", { outputLength: 16384 }).update(`${number}`).digest("hex");
    writeFileSync(join(directory, "tree", `${number}.txt`), text);
  }
}

/**
 * Has `work` done on `tree/`, and expects two threads in each count that it gives. Nothing waits for a thread to
 * start, so on a busy machine a job may be over first: it is then done again on a larger tree.
 */
export async function expectThreads(directory, work) {
  let counts = [];
  for (const files of [2000, 6000, 18000]) {
    for (const name of ["tree", "tree.tuck", "out"]) rmSync(join(directory, name), { recursive: true, force: true });
    writeTree(directory, files);
    counts = await work();
    if (counts.every((count) => count === 2)) break;
  }
  expect(new Set(counts)).toEqual(new Set([2]));
}
