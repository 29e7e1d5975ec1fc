import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { lstatSync, mkdtempSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { importEntries } from "@tuckbox/convert";
import { bytesToPath } from "@tuckbox/format";
import { openArchive } from "@tuckbox/reader";
import { createArchive } from "@tuckbox/writer";
import { onTestFinished } from "vitest";

const installed = new Map();

/** A directory that lasts as long as the test. Without one of the `tools` the test is skipped, or in CI fails. */
export function workshop(context, ...tools) {
  for (const tool of tools) {
    if (!installed.has(tool)) installed.set(tool, spawnSync("sh", ["-c", `command -v ${tool}`]).status === 0);
    if (installed.get(tool)) continue;
    if (process.env.CI === "true") throw new Error(`${tool} is not installed`);
    context.skip(`${tool} is not installed`);
  }
  const directory = mkdtempSync(join(tmpdir(), "tuckbox-convert-"));
  onTestFinished(() => void spawnSync("sh", ["-c", 'chmod -R u+rwx "$0"; rm -rf "$0"', directory]));
  const path = (name) => join(directory, name);
  let count = 0;

  function run(command, args) {
    const env = { ...process.env, LC_ALL: "C.UTF-8" };
    const { status, stdout, stderr } = spawnSync(command, args, { cwd: directory, env, encoding: "utf8" });
    if (status !== 0) throw new Error(`${args.at(-1)}\n${stdout}${stderr}`);
    return stdout;
  }

  /** Makes an archive with `fill`, and opens it. */
  async function archiveOf(fill, options = {}) {
    const file = path(`${count++}.tuck`);
    await using writer = await createArchive(file, { encrypt: false, jobs: 1, ...options });
    const result = await fill(writer);
    await writer.finish();
    const archive = await openArchive(file);
    onTestFinished(() => archive.close());
    return { archive, result, file };
  }

  return {
    path,
    archiveOf,
    read: (name) => readFileSync(path(name)),
    sh: (script) => run("bash", ["-ec", `set -o pipefail; umask 022\n${script}`]),
    python: (script) => run("python3", ["-W", "ignore", "-c", `import io, struct, tarfile, zipfile, zlib\n${script}`]),
    async imported(input, options?) {
      const source = typeof input === "string" ? path(input) : input;
      const { archive, result } = await archiveOf((writer) => importEntries(writer, source, options));
      const entries = {};
      for await (const entry of archive.entries()) entries[entry.path] = entry;
      return { ...result, archive, entries, trouble: result.issues.map(({ kind, path }) => `${kind} ${path}`) };
    },
  };
}

export function sha256(bytes) {
  return createHash("sha256").update(bytes).digest("hex");
}

/** The same bytes for the same length, which do not compress. */
export function noise(length) {
  return createHash("shake256", { outputLength: length }).update("noise").digest();
}

const longName = `${"long-directory-name/".repeat(6)}${"n".repeat(150)}.txt`;

/** Makes `tree`, with one of everything. */
export const makeTree = `
  mkdir -p tree/{empty,d,d.x} "tree/$(dirname ${longName})"; cd tree
  echo long > ${longName}; echo hello > d/a.txt; : > zero; echo sorts-between > d.txt; echo b > d.x/b
  echo unicode > 'naïve 日本語 🙂.txt'; echo '#!/bin/sh' > run; seq 190000 > numbers
  ln d/a.txt hard; ln -s d/a.txt soft; ln -s ${longName} far
  chmod 755 run; chmod 600 zero; chmod 750 d
  find . -exec touch -h -d '2021-03-04 05:06:08.123456789Z' {} +; cd ..
`;

function summary({ type, mode, mtimeNs, sha256, target }, step) {
  return type === "symlink" ? { target } : { type, mode, time: mtimeNs / step, sha256 };
}

/** What is on disk below `root`, with times in steps of so many nanoseconds. */
export function onDisk(root, step = 1n, below = "", found = {}) {
  for (const name of readdirSync(root, { encoding: "buffer" })) {
    const file = Buffer.concat([Buffer.from(root), Buffer.from("/"), name]);
    const stats = lstatSync(file, { bigint: true });
    const path = below + bytesToPath(name);
    const entry = { type: "directory", mode: Number(stats.mode) & 0o7777, mtimeNs: stats.mtimeNs };
    if (stats.isFile()) Object.assign(entry, { type: "file", sha256: sha256(readFileSync(file)) });
    else if (stats.isDirectory()) onDisk(file, step, `${path}/`, found);
    else Object.assign(entry, { type: "symlink", target: bytesToPath(readlinkSync(file, "buffer")) });
    found[path] = summary(entry, step);
  }
  return found;
}

/** Entries in the shape of `onDisk`. */
export function inArchive(entries, step = 1n) {
  return Object.fromEntries(Object.entries(entries).map(([path, entry]) => [path, summary(entry, step)]));
}

export const second = 1_000_000_000n;
