import { execFileSync } from "node:child_process";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import {
  checkApi,
  checkImportOrder,
  checkKernels,
  checkLocalTraces,
  checkPapers,
  checkRootManifest,
  checkVersions,
  recordApi,
  recordKernels,
  recordRootManifest,
} from "@tuckbox/repo";
import { expect, onTestFinished, test } from "vitest";
import { temporaryDirectory } from "./processes.js";

const manifest = (name, more) => ({ name: `@tuckbox/${name}`, version: "1.0.0", ...more });

const sound = {
  "package.json": { workspaces: ["packages/*", "tools/*"] },
  "package-lock.json": { packages: { "node_modules/@tuckbox/cli": { link: true } } },
  LICENSE: "MIT",
  "docs/architecture.md": "<!-- rows -->\n| Packages |\n| --- |\n| `format` | x |\n| `cli`, `fs` | not `x` |\n",
  "packages/format/package.json": manifest("format", { dependencies: { outside: "^1.0.0" } }),
  "packages/format/README.md": "",
  "packages/format/LICENSE": "MIT",
  "packages/format/test/a.test.ts": 'import "@tuckbox/cli";',
  "packages/fs/package.json": manifest("fs", { private: true }),
  "packages/cli/package.json": manifest("cli", { private: true, dependencies: { "@tuckbox/format": "1.0.0" } }),
  "packages/cli/src/a.ts": 'import "@tuckbox/format/internal";\nimport "../package.json";',
  "tools/vectors/package.json": manifest("vectors", { private: true }),
};

function checkout(changes) {
  const top = temporaryDirectory();
  onTestFinished(() => rmSync(top, { recursive: true }));
  execFileSync("git", ["init", "--quiet"], { cwd: top, stdio: "pipe" });
  for (const [path, content] of Object.entries({ ...sound, ...changes })) {
    if (content === undefined) continue;
    mkdirSync(dirname(join(top, path)), { recursive: true });
    writeFileSync(join(top, path), typeof content === "string" ? content : JSON.stringify(content, null, 2));
  }
  return top;
}

test("a sound checkout has no problems", () => {
  const top = checkout();
  expect([checkImportOrder, checkLocalTraces, checkPapers, checkVersions].flatMap((check) => check(top))).toEqual([]);
});

const source = "packages/format/src/a.ts";
const format = (more) => ({ "packages/format/package.json": manifest("format", more) });
const locked = (entry) => ({ "package-lock.json": { packages: { "node_modules/@tuckbox/cli": entry } } });

test.each([
  ["an import from below", checkImportOrder, { [source]: 'import type { A } from "@tuckbox/cli";' }, "may not"],
  ["a late import from below", checkImportOrder, { [source]: 'await import("@tuckbox/fs/internal");' }, "may not"],
  ["an import from the same row", checkImportOrder, { "packages/fs/src/a.ts": 'import "@tuckbox/cli";' }, "may not"],
  ["a path into another package", checkImportOrder, { [source]: 'import "../../cli/src/a.js";' }, "may not"],
  ["a dependency on a row below", checkImportOrder, format({ dependencies: { "@tuckbox/fs": "1.0.0" } }), "may not"],
  [
    "our code in the generator",
    checkImportOrder,
    { "tools/vectors/test/a.ts": 'import "@tuckbox/format";' },
    "may not",
  ],
  ["a package in no row", checkImportOrder, { "packages/new/package.json": manifest("new") }, "in no row"],
  ["a range", checkVersions, format({ devDependencies: { "@tuckbox/fs": "^1.0.0" } }), "must be pinned"],
  ["a version of its own", checkVersions, format({ version: "1.0.1" }), "its version is"],
  ["a private dependency", checkVersions, format({ dependencies: { "@tuckbox/fs": "1.0.0" } }), "not published"],
  ["our package from a registry", checkVersions, locked({ version: "1.0.0" }), "not a link"],
  ["a missing README", checkPapers, { "packages/format/README.md": undefined }, "missing"],
  ["another licence", checkPapers, { "packages/format/LICENSE": "GPL" }, "differs"],
  ["a registry's host", checkLocalTraces, { a: `\nhttps://${["registry", "npmjs", "org"].join(".")}` }, "a:2: "],
  ["an address in a lock file", checkLocalTraces, locked({ resolved: "https://mirror.test/a.tgz" }), "came from"],
  ["a home directory", checkLocalTraces, { a: `cd ${["", "home", "me", "src"].join("/")}` }, "one machine"],
])("%s is found", (_, check, changes, problem) => {
  expect(check(checkout(changes))).toEqual([expect.stringContaining(problem)]);
});

test("the root package has to depend on what the command and its libraries do", () => {
  const top = checkout();
  expect(checkRootManifest(top)).toHaveLength(1);
  recordRootManifest(top);
  expect(checkRootManifest(top)).toEqual([]);
  writeFileSync(join(top, "packages/format/package.json"), JSON.stringify(manifest("format")));
  expect(checkRootManifest(top)).toHaveLength(1);
});

test("a kernel has to be checked in as its source assembles", async () => {
  const top = checkout({ "packages/cli/kernel/kernel.wat": "(module)" });
  expect(await checkKernels(top)).toHaveLength(1);
  await recordKernels(top);
  expect(await checkKernels(top)).toEqual([]);
  writeFileSync(join(top, "packages/cli/kernel/kernel.wat"), "(module (memory 1))");
  expect(await checkKernels(top)).toHaveLength(1);
});

test("a report that has changed, come or gone is stale", () => {
  const top = checkout();
  const reports = (texts) => new Map(Object.entries(texts));
  recordApi(top, reports({ a: "1" }));
  expect(checkApi(top, reports({ a: "1" }))).toEqual([]);
  for (const texts of [{ a: "2" }, { a: "1", b: "1" }, {}]) {
    expect(checkApi(top, reports(texts))).toEqual([expect.stringContaining("stale")]);
  }
});

test.each(["import type { Hidden } from '@tuckbox/block/internal';", "class Hidden {"])(
  "recording does not excuse a type that is not public: %s",
  (line) => {
    const [top, reports] = [checkout(), new Map([["a", line]])];
    recordApi(top, reports);
    expect(checkApi(top, reports)).toEqual([expect.stringContaining("uses Hidden")]);
  },
);
