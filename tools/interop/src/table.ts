import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Report } from "@tuckbox/conformance";
import { root } from "./implementations.js";

const page = join(root, "docs", "implementations.md");
const generated = /(?<=<!-- results -->\n)(?:\|.*\n)*/;

function render(reports: Map<string, Report>): string {
  const all = [...reports.values()];
  const cell = ({ declared, pass, unsupported }: Report["features"][string]): string =>
    !declared ? "no" : unsupported > 0 ? `${pass} of ${pass + unsupported}` : `${pass}`;
  const rows = [
    ["feature", ...reports.keys()],
    ["---", ...all.map(() => "---")],
    ...Object.keys(all[0].features).map((feature) => [
      `\`${feature}\``,
      ...all.map(({ features }) => cell(features[feature])),
    ]),
    ["**passed in all**", ...all.map(({ totals }) => `**${totals.pass}**`)],
  ];
  return rows.map((cells) => `| ${cells.join(" | ")} |\n`).join("");
}

/** Holds the table in the docs to the runner's results, or with `update` rewrites it. */
export async function checkTable(reports: Map<string, Report>, update: boolean): Promise<void> {
  const text = await readFile(page, "utf8");
  if (!generated.test(text)) throw new Error(`${page} has no place for the results`);
  const current = text.replace(generated, () => render(reports));
  if (update) await writeFile(page, current);
  else if (current !== text)
    throw new Error(
      `docs/implementations.md is out of date; npm run test:codecs -- --update writes this:\n${render(reports)}`,
    );
}
