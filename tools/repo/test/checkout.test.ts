import { cpSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { checkVersions, packages, root } from "@tuckbox/repo";
import { expect, onTestFinished, test } from "vitest";
import { run, temporaryDirectory } from "./processes.js";

const { version } = packages()[0].manifest;

function scratch() {
  const directory = temporaryDirectory();
  onTestFinished(() => rmSync(directory, { recursive: true }));
  return directory;
}

test("npx finds both commands in the checkout, and prints only what they do", async () => {
  const options = { cwd: root, env: { npm_config_offline: "true", npm_config_cache: scratch() } };
  expect((await run("npx", ["tuckbox", "--version"], options)).stdout).toBe(`tuckbox ${version}\n`);
  expect((await run("npx", ["tuckbox-conformance", "--help"], options)).stdout).toContain("tuckbox-conformance");
});

test("changeset version moves all packages, and their pins, together", async () => {
  const copy = scratch();
  const manifests = packages().map(({ directory }) => `${directory}/package.json`);
  for (const file of ["package.json", "package-lock.json", ".changeset/config.json", ...manifests]) {
    cpSync(join(root, file), join(copy, file));
  }
  symlinkSync(join(root, "node_modules"), join(copy, "node_modules"));
  writeFileSync(join(copy, ".changeset/trial.md"), '---\n"@tuckbox/storage-s3": minor\n---\n\nA trial.\n');
  await run("git", ["init", "--quiet"], { cwd: copy });
  await run(join(root, "node_modules/.bin/changeset"), ["version"], { cwd: copy });
  const [major, minor] = version.split(".").map(Number);
  expect(new Set(packages(copy).map(({ manifest }) => manifest.version))).toEqual(new Set([`${major}.${minor + 1}.0`]));
  expect(checkVersions(copy)).toEqual([]);
  expect(readFileSync(join(copy, "packages/storage-s3/CHANGELOG.md"), "utf8")).toContain("A trial.");
});
