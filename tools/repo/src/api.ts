import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { commandReport } from "./command-report.js";
import { leaks, libraryReports } from "./library-reports.js";

const folder = "tools/repo/api";

/** What is promised to users, as last built: the text of each report by its file name. */
export async function apiReports(): Promise<Map<string, string>> {
  return libraryReports().set("cli.md", await commandReport());
}

/** The recorded reports are `reports`, and no internal type shows in them. */
export function checkApi(top: string, reports: Map<string, string>): string[] {
  const recorded = readdirSync(join(top, folder));
  return [...new Set([...recorded, ...reports.keys()])].flatMap((name) => {
    const report = reports.get(name);
    const fresh = recorded.includes(name) && readFileSync(join(top, folder, name), "utf8") === report;
    return [
      ...(fresh ? [] : ["it is stale; run `npm run record`, and see that the difference breaks no program"]),
      ...leaks(report ?? "", [...reports.values()]).map((type) => `the public API uses ${type}, which is not public`),
    ].map((problem) => `${folder}/${name}: ${problem}`);
  });
}

export function recordApi(top: string, reports: Map<string, string>): void {
  rmSync(join(top, folder), { recursive: true, force: true });
  mkdirSync(join(top, folder), { recursive: true });
  for (const [name, report] of reports) writeFileSync(join(top, folder, name), report);
}
