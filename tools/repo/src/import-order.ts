import { readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { type Package, packages, scope, trackedFiles } from "./workspace.js";

const page = "docs/architecture.md";

/** The vectors are evidence only as long as they owe nothing to the implementation. */
const generator = "tools/vectors";

const specifiers = /\b(?:from|import|require|resolve)\s*\(?\s*["'`]([^"'`\n]+)["'`]/g;

/** The row of each package in the manual's table, counted from the top. */
function readRows(top: string): Map<string, number> {
  const table = /<!-- rows -->\s+((?:\|.*\n?)+)/.exec(readFileSync(join(top, page), "utf8"))?.[1] ?? "";
  return new Map(
    table
      .split("\n")
      .flatMap((line, row) =>
        [...(line.split("|")[1] ?? "").matchAll(/`([^`]+)`/g)].map(([, name]) => [scope + name, row] as const),
      ),
  );
}

/** Each of our packages, or path outside its own, that a package uses, with the file that does. */
function uses({ directory, manifest }: Package, files: string[], top: string): [file: string, used: string][] {
  const isGenerator = directory === generator;
  const { dependencies, optionalDependencies, peerDependencies, devDependencies } = manifest;
  const declared = {
    ...dependencies,
    ...optionalDependencies,
    ...peerDependencies,
    ...(isGenerator && devDependencies),
  };
  const found = Object.keys(declared).map((name): [string, string] => [`${directory}/package.json`, name]);
  for (const file of files) {
    if (!file.startsWith(`${directory}/`) || !/\.[cm]?[jt]s$/.test(file)) continue;
    if (!isGenerator && /^\/(test|bench)\//.test(file.slice(directory.length))) continue;
    for (const [, specifier] of readFileSync(join(top, file), "utf8").matchAll(specifiers)) {
      if (!specifier.startsWith(".")) found.push([file, specifier.split("/", 2).join("/")]);
      else if (!posix.join(file, "..", specifier, "/").startsWith(`${directory}/`)) found.push([file, specifier]);
    }
  }
  return found.filter(([, used]) => used.startsWith(".") || (used.startsWith(scope) && used !== manifest.name));
}

/** A package imports only from rows above its own, and the generator of the vectors from none. */
export function checkImportOrder(top: string): string[] {
  const [rows, files, all] = [readRows(top), trackedFiles(top), packages(top)];
  const problems = [...rows.keys()]
    .filter((name) => !all.some(({ manifest }) => manifest.name === name))
    .map((name) => `${page}: there is no package ${name}`);
  for (const each of all) {
    const { directory, manifest } = each;
    if (!directory.startsWith("packages/") && directory !== generator) continue;
    const row = directory === generator ? 0 : rows.get(manifest.name);
    if (row === undefined) problems.push(`${page}: ${manifest.name} is in no row`);
    else {
      for (const [file, used] of uses(each, files, top)) {
        if ((rows.get(used) ?? row) >= row) problems.push(`${file}: ${manifest.name} may not import ${used}`);
      }
    }
  }
  return problems;
}
