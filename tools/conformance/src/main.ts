import { mkdir, writeFile } from "node:fs/promises";
import { constants } from "node:os";
import { dirname } from "node:path";
import { parseArgs } from "node:util";
import { Adapter } from "./adapter.js";
import { FEATURES } from "./features.js";
import { loadVectors, type Vector } from "./manifest.js";
import { printable } from "./printable.js";
import { FORMATS } from "./reports.js";
import { runVectors } from "./run.js";

const USAGE = `Usage: tuckbox-conformance [options] -- COMMAND [ARGUMENT...]

Tests an implementation of the Tuckbox format. COMMAND speaks the protocol of CONFORMANCE.md.

  --filter PATTERN    only vectors whose id, or one of whose rules or features, is PATTERN;
                      * stands for any text; repeatable
  --require FEATURES  fail unless these are declared: names with commas between them, where
                      "all" is every feature and "no-NAME" takes one away; repeatable
  --vectors DIR       use DIR/manifest.json in place of the golden vectors
  --format FORMAT     print text (the default), json or junit
  --json FILE         also write the JSON report to FILE
  --junit FILE        also write the JUnit report to FILE
  --timeout SECONDS   for each request (default 30)
  --trace             copy requests, answers and the adapter's log to standard error
  -h, --help          show this

Exit status: 0 if it passed, 1 if it failed, 2 if the tests could not be run.
`;

async function main(argv: string[]): Promise<number> {
  const { values, positionals: command } = parseArgs({
    args: argv,
    allowPositionals: true,
    options: {
      filter: { type: "string", multiple: true, default: [] },
      require: { type: "string", multiple: true, default: [] },
      vectors: { type: "string" },
      format: { type: "string", default: "text" },
      json: { type: "string" },
      junit: { type: "string" },
      timeout: { type: "string", default: "30" },
      trace: { type: "boolean" },
      help: { type: "boolean", short: "h" },
    },
  });
  if (values.help) {
    process.stdout.write(USAGE);
    return 0;
  }
  if (command.length === 0) throw new Error("give the adapter's command after --; see --help");
  if (!Object.hasOwn(FORMATS, values.format))
    throw new Error(`--format takes text, json or junit, not "${values.format}"`);
  const timeout = Number(values.timeout) * 1000;
  if (!(timeout > 0 && timeout < 2 ** 31))
    throw new Error(`--timeout takes a number of seconds, not "${values.timeout}"`);
  const required = requiredFeatures(values.require);
  const vectors = choose(await loadVectors(values.vectors), values.filter);

  const trace = values.trace ? (line: string): void => console.error(printable(line, 2000)) : undefined;
  const adapter = await Adapter.start(command, { timeout, trace });
  const report = await runVectors(adapter, vectors, required).finally(() => adapter.close());
  process.stdout.write(FORMATS[values.format](report));
  for (const format of ["json", "junit"] as const) {
    const file = values[format];
    if (file === undefined) continue;
    await mkdir(dirname(file), { recursive: true });
    await writeFile(file, FORMATS[format](report));
  }
  return report.ok ? 0 : 1;
}

function requiredFeatures(lists: string[]): string[] {
  const required = new Set<string>();
  for (const word of lists.flatMap((list) => list.match(/[^\s,]+/g) ?? [""])) {
    const name = word.replace(/^no-/, "");
    if (word === "all") for (const feature of FEATURES) required.add(feature);
    else if (word === "core") continue;
    else if (!FEATURES.includes(name))
      throw new Error(`--require: there is no feature "${name}"; there are ${FEATURES.join(", ")}`);
    else if (name === word) required.add(name);
    else required.delete(name);
  }
  return [...required];
}

function choose(vectors: Vector[], patterns: string[]): Vector[] {
  if (patterns.length === 0) return vectors;
  const chosen = patterns.flatMap((pattern) => {
    const regex = new RegExp(
      `^${pattern
        .replace(/:write$/, "")
        .replace(/[^\w*]/g, "\\$&")
        .replaceAll("*", ".*")}$`,
      "i",
    );
    const matches = vectors.filter(({ id, rules, features, write }) =>
      [id, ...rules, ...(features.length > 0 ? features : ["core"]), ...(write ? ["write"] : [])].some((name) =>
        regex.test(name),
      ),
    );
    if (matches.length === 0) throw new Error(`--filter "${pattern}" matches no vector's id, rule or feature`);
    return matches;
  });
  return vectors.filter((vector) => chosen.includes(vector));
}

// Exiting, unlike dying of the signal, also ends the adapter.
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const)
  process.on(signal, () => process.exit(128 + constants.signals[signal]));
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
});

try {
  process.exitCode = await main(process.argv.slice(2));
} catch (error) {
  console.error(`tuckbox-conformance: ${printable((error as Error).message, 2000)}`);
  process.exitCode = 2;
}
