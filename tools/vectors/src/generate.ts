import { Catalog } from "./catalog.js";
import { examplePage } from "./example.js";
import { age } from "./scenarios/age.js";
import { blocks } from "./scenarios/blocks.js";
import { commits } from "./scenarios/commits.js";
import { customLimits } from "./scenarios/custom-limits.js";
import { defaultLimits } from "./scenarios/default-limits.js";
import { encodings } from "./scenarios/encodings.js";
import { entries } from "./scenarios/entries.js";
import { extents } from "./scenarios/extents.js";
import { frames } from "./scenarios/frames.js";
import { header } from "./scenarios/header.js";
import { signing } from "./scenarios/signing.js";
import { slots } from "./scenarios/slots.js";
import { trees } from "./scenarios/trees.js";
import { verifying } from "./scenarios/verifying.js";
import { volumes } from "./scenarios/volumes.js";
import { example, writing } from "./scenarios/writing.js";

const SCENARIOS = [
  writing,
  encodings,
  header,
  slots,
  age,
  frames,
  blocks,
  commits,
  signing,
  trees,
  entries,
  extents,
  volumes,
  verifying,
  defaultLimits,
  customLimits,
];

/** Every generated file, by its path from the top of the repository. */
export function generate(): Map<string, Buffer> {
  const catalog = new Catalog();
  const page = examplePage(example(catalog));
  for (const add of SCENARIOS) add(catalog);
  const { vectors } = catalog;
  const twice = vectors.find((vector, index) => vectors.findIndex(({ id }) => id === vector.id) !== index);
  if (twice) throw new Error(`two vectors are called ${twice.id}`);
  return new Map([
    ["spec/EXAMPLE.md", Buffer.from(page)],
    ["golden-vectors/manifest.json", Buffer.from(`${format({ version: 1, vectors }, 0)}\n`)],
    ...[...catalog.files].map(([name, bytes]): [string, Buffer] => [`golden-vectors/${name}`, bytes]),
  ]);
}

/** JSON with a line for each field of a vector and for each step, so that changes can be reviewed. */
function format(value: unknown, depth: number): string {
  const isArray = Array.isArray(value);
  if (depth > 3 || (depth === 3 && !(isArray && typeof value[0] === "object")) || typeof value !== "object") {
    return JSON.stringify(value);
  }
  const indent = "  ".repeat(depth);
  const lines = Object.entries(value as object)
    .filter(([, item]) => item !== undefined)
    .map(([name, item]) => `${indent}  ${isArray ? "" : `"${name}": `}${format(item, depth + 1)}`);
  return `${isArray ? "[" : "{"}\n${lines.join(",\n")}\n${indent}${isArray ? "]" : "}"}`;
}
