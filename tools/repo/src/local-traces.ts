import { readFileSync } from "node:fs";
import { join } from "node:path";
import { trackedFiles } from "./workspace.js";

const traces: Record<string, RegExp> = {
  "a registry's host":
    /\b(registry\.(npmjs|yarnpkg)\.\w+|pypi\.org|pythonhosted\.org|(index|static)\.crates\.io|repo\d?\.maven\.|proxy\.golang\.org|(deb|security)\.debian\.org)/,
  "a path of one machine": /(?<![\w.@$)}*/-])(?:file:\/\/)?\/(work|root|home\/[\w.-]+|Users\/[\w.-]+)\/[\w.]/,
};

/** Nothing that is committed ties the repository to one machine, or to the place that its packages came from. */
export function checkLocalTraces(top: string): string[] {
  const problems: string[] = [];
  for (const file of trackedFiles(top)) {
    const text = readFileSync(join(top, file), "latin1");
    // A lock file that has any address names a registry, if only a mirror.
    const address = file.endsWith("package-lock.json") ? { "where a package came from": /"resolved": "\w+:/ } : {};
    for (const [what, pattern] of Object.entries({ ...traces, ...address })) {
      const match = pattern.exec(text);
      if (match) problems.push(`${file}:${text.slice(0, match.index).split("\n").length}: it names ${what}`);
    }
  }
  return problems;
}
