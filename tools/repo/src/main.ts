// What the root package's scripts call: `lint [CHECK…]`, `record` and `pack`.
import { relative } from "node:path";
import { apiReports, checkApi, recordApi } from "./api.js";
import { checkRootManifest, recordRootManifest } from "./git-install.js";
import { checkImportOrder } from "./import-order.js";
import { checkKernels, recordKernels } from "./kernels.js";
import { checkLocalTraces } from "./local-traces.js";
import { checkPapers, checkVersions } from "./manifests.js";
import { packAll } from "./tarballs.js";
import { checkUnused } from "./unused.js";
import { root } from "./workspace.js";

/** Each gives the problems that it finds in a checkout. */
const checks: Record<string, (top: string) => string[] | Promise<string[]>> = {
  imports: checkImportOrder,
  versions: checkVersions,
  root: checkRootManifest,
  papers: checkPapers,
  traces: checkLocalTraces,
  kernels: checkKernels,
  unused: checkUnused,
  api: async (top) => checkApi(top, await apiReports()),
};

const [action, ...names] = process.argv.slice(2);
if (action === "lint" && names.every((name) => Object.hasOwn(checks, name))) {
  for (const name of names.length > 0 ? names : Object.keys(checks)) {
    const problems = await checks[name](root);
    console.log([`${problems.length > 0 ? "FAIL" : "ok  "} ${name}`, ...problems].join("\n  "));
    if (problems.length > 0) process.exitCode = 1;
  }
} else if (action === "record") {
  recordRootManifest(root);
  if (!names.includes("root")) {
    await recordKernels(root);
    recordApi(root, await apiReports());
  }
} else if (action === "pack") {
  for (const tarball of packAll()) console.log(relative(root, tarball));
} else {
  console.error(`usage: main.js lint [${Object.keys(checks).join("|")}]… | record [root] | pack`);
  process.exitCode = 2;
}
