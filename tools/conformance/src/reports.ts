import { printable } from "./printable.js";
import type { Report, Result } from "./run.js";

export const FORMATS: Record<string, (report: Report) => string> = {
  text: textReport,
  json: (report) => `${JSON.stringify(report, null, 2)}\n`,
  junit: junitReport,
};

function textReport({ ok, totals, missing, features, results }: Report): string {
  const failures = results
    .filter((result) => result.status === "fail")
    .flatMap((result) => [
      `FAIL ${result.id}  ${source(result)}`,
      `  ${result.description}`,
      `  ${result.message}`,
      `  ${result.file}`,
      "",
    ]);
  const row = (name: string, ...cells: (string | number)[]): string =>
    name.padEnd(20) + cells.map((cell) => String(cell).padStart(12)).join("");
  const rows = Object.entries(features).map(([name, { declared, pass, fail, unsupported }]) =>
    row(name, declared ? "yes" : "no", pass, fail, unsupported),
  );
  const lines = [
    ...failures,
    row("feature", "declared", "pass", "fail", "unsupported"),
    ...rows,
    "",
    ...(missing.length > 0 ? [`Required, but not declared: ${missing.join(", ")}`] : []),
    ...(totals.pass + totals.fail === 0 ? ["No vector was run: the adapter supports none of those chosen."] : []),
    `${ok ? "PASS" : "FAIL"}: ${totals.pass} passed, ${totals.fail} failed, ${totals.unsupported} unsupported`,
  ];
  return lines.map((line) => `${printable(line, 2000)}\n`).join("");
}

function junitReport({ totals, missing, results }: Report): string {
  const cases = results.map((result) => {
    const { id, features, seconds, status, message = "" } = result;
    const inside = {
      pass: "",
      unsupported: `<skipped message="${xml(message)}"/>`,
      fail: `<failure message="${xml(message)}">${xml(`${source(result)}: ${result.description}`)}</failure>`,
    }[status];
    return `<testcase classname="${xml(features.join("+"))}" name="${xml(id)}" time="${seconds}">${inside}</testcase>`;
  });
  const undeclared = missing.map(
    (name) => `<testcase classname="required" name="${xml(name)}"><failure message="not declared"/></testcase>`,
  );
  const counts = `tests="${cases.length + missing.length}" failures="${totals.fail + missing.length}" errors="0" skipped="${totals.unsupported}"`;
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    "<testsuites>",
    `  <testsuite name="tuckbox-conformance" ${counts}>`,
    ...[...cases, ...undeclared].map((line) => `    ${line}`),
    "  </testsuite>",
    "</testsuites>\n",
  ].join("\n");
}

function source({ section, rules }: Result): string {
  return [section, ...rules].join(" ").trim();
}

function xml(text: string): string {
  return printable(text, 2000).replace(/[&<>"]/g, (c) => `&#${c.charCodeAt(0)};`);
}
