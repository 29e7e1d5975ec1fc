// Flags and help that most commands have.
import { type Command, Option } from "commander";
import { printJson } from "./json.js";
import { say } from "./messages.js";
import { flush } from "./stdout.js";
import { parseCount } from "./values.js";

export interface ReportFlags {
  json?: boolean;
  quiet?: boolean;
}

/** Adds flags under a heading of the help. */
export function addGroup(command: Command, heading: string, options: Option[]): void {
  for (const option of options) command.addOption(option.helpGroup(heading));
}

export function jsonOption(): Option {
  return new Option("--json", "report as JSON");
}

export function jobsOption(): Option {
  return new Option("-j, --jobs <count>", "threads to use (default: one a core, up to 8)").argParser(parseCount);
}

/** `--json` and `--quiet`, for a command that ends with `report`. */
export function addReportOptions(command: Command): void {
  command.addOption(jsonOption()).option("-q, --quiet", "show no progress and no summary");
}

/** Ends a job: with its result as JSON on stdout, or else with a summary on stderr. */
export async function report(flags: ReportFlags, result: object, summary: string): Promise<void> {
  await flush();
  if (flags.json) await printJson(result);
  else if (!flags.quiet) say(summary);
}

export function examples(command: Command, ...lines: string[]): void {
  command.addHelpText("after", `\nExamples:\n${lines.map((line) => `  ${line}`).join("\n")}`);
}
