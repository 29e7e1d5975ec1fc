import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { root } from "@tuckbox/repo";
import { Workspace } from "./measure.js";
import { publish } from "./report.js";
import { backup } from "./sections/backup.js";
import { changes } from "./sections/changes.js";
import { type CompareOptions, large, modules, random, settings, tenfold, tiny, tree } from "./sections/compare.js";
import { http } from "./sections/http.js";
import { huge } from "./sections/huge.js";
import { reads, rust } from "./sections/reads.js";
import { threads } from "./sections/threads.js";

const sections: Record<string, (space: Workspace, options: CompareOptions) => Promise<string>> = {
  ...{ tree, modules, random, large, tiny, tenfold, threads, reads, changes, http, backup, settings, rust, huge },
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    directory: { type: "string", default: "/dev/shm" },
    runs: { type: "string", default: "5" },
    quick: { type: "boolean", default: false },
    write: { type: "boolean", default: false },
    help: { type: "boolean", default: false },
  },
});
const runs = Number(values.runs);
if (
  values.help ||
  !(runs >= 1) ||
  (values.quick && values.write) ||
  positionals.some((name) => !Object.hasOwn(sections, name))
) {
  console.error(`Usage: npm run bench -- [SECTION...] [--runs N] [--directory TMPFS] [--quick | --write]

Sections: ${Object.keys(sections).join(", ")}; by default all.
  --quick  of the peers, run only tar, zstd and age
  --write  put the figures and the chart in docs/performance.md`);
  process.exit(values.help ? 0 : 2);
}

const space = new Workspace(mkdtempSync(join(resolve(values.directory), "tuckbox-bench-")), runs);
process.on("exit", () => rmSync(space.directory, { recursive: true, force: true }));
process.on("SIGINT", () => process.exit(130));
space.shell(
  "head -c 32 /dev/urandom > key && age-keygen -o identity 2> /dev/null && age-keygen -y identity > recipient",
);
const machine = `${cpus().length} cores of ${cpus()[0].model}, Node ${process.versions.node} and ${space.shell('"$NEWEST_NODE" -p process.versions.node').trim()}`;
console.log(`${machine}\n${space.shell('"$NODE" "$TUCKBOX" --version --verbose')}`);
if (values.write) publish("machine", `Measured on ${machine}.\n`);
const onChart = (svg: string): void => void (values.write && writeFileSync(join(root, "docs", "performance.svg"), svg));
for (const name of positionals.length > 0 ? positionals : Object.keys(sections)) {
  const start = performance.now();
  const text = await sections[name](space, { quick: values.quick, onChart });
  console.log(`## ${name} (took ${Math.round((performance.now() - start) / 1000)} s)\n\n${text}`);
  if (values.write) publish(name, text);
}
