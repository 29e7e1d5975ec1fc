import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { generate } from "./generate.js";
import { root } from "./spec.js";

/** What golden-vectors/ holds that is not generated. */
const KEPT = /^(package\.json|README\.md|CHANGELOG\.md|LICENSE|(node_modules|\.turbo)\/.*)$/;

function strays(top: string, generated: Map<string, Buffer>): string[] {
  const directory = join(top, "golden-vectors");
  if (!existsSync(directory)) return [];
  return readdirSync(directory, { recursive: true, encoding: "utf8" })
    .map((name) => name.replaceAll(sep, "/"))
    .filter((name) => !KEPT.test(name) && !statSync(join(directory, name)).isDirectory())
    .map((name) => `golden-vectors/${name}`)
    .filter((path) => !generated.has(path));
}

const { values } = parseArgs({ options: { check: { type: "boolean" }, root: { type: "string" } } });
const top = values.root ?? fileURLToPath(root);
const generated = generate();
const differences: string[] = [];

for (const [path, bytes] of generated) {
  const file = join(top, path);
  const exists = existsSync(file);
  if (exists && readFileSync(file).equals(bytes)) continue;
  differences.push(`${exists ? "changed" : "missing"}: ${path}`);
  if (values.check) continue;
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, bytes);
}
for (const path of strays(top, generated)) {
  differences.push(`stray: ${path}`);
  if (!values.check) rmSync(join(top, path));
}

if (!values.check) console.log(`Generated ${generated.size} files; ${differences.length} written or removed.`);
else if (differences.length === 0) console.log(`All ${generated.size} generated files are up to date.`);
else {
  console.error(
    `${differences.join("\n")}\nRun "npm run generate -w tools/vectors", and see spec/CHANGING.md before you commit a changed vector.`,
  );
  process.exitCode = 1;
}
