import { extractArchive } from "@tuckbox/fs";
import type { Salvage } from "@tuckbox/reader/salvage";
import type { Command } from "commander";
import { CommandError, hintFor } from "../failure.js";
import { addReportOptions, examples, jobsOption, type ReportFlags, report } from "../flags.js";
import { issueJson } from "../json.js";
import { signal } from "../lifetime.js";
import { hint, reportIssue } from "../messages.js";
import {
  addOpenOptions,
  archiveHelp,
  explainOpening,
  maybeDamage,
  type OpenFlags,
  openArchiveArgument,
  openOptions,
  openSourceArgument,
} from "../open.js";
import { progressBar } from "../progress.js";
import { linePrinter } from "../stdout.js";
import { count, formatSize } from "../units.js";
import { parseCount } from "../values.js";

interface Flags extends OpenFlags, ReportFlags {
  output: string;
  stripComponents?: number;
  overwrite?: boolean;
  dryRun?: boolean;
  setuid?: boolean;
  owners?: boolean;
  verbose?: boolean;
  salvage?: boolean;
}

async function salvage(location: string, flags: Flags): Promise<Salvage> {
  const { salvageArchive } = await import("@tuckbox/reader/salvage");
  const source = await openSourceArgument(location, flags);
  try {
    const options = { ...(await openOptions(source, flags)), onProgress: progressBar("searching", flags) };
    const salvaged = await salvageArchive(source, options);
    for (const { description } of salvaged.lost) reportIssue({ serious: true, message: description });
    return salvaged;
  } catch (error) {
    throw explainOpening(error, source);
  }
}

async function unpack(location: string, paths: string[], flags: Flags): Promise<void> {
  const { output, stripComponents, overwrite, dryRun, setuid, owners, jobs } = flags;
  if (output === "") throw new CommandError("the output's path is empty");
  if (output === "-") throw new CommandError("unpack writes to a directory", "tuckbox cat writes to standard output");
  const opened = flags.salvage
    ? await salvage(location, flags)
    : { archive: await openArchiveArgument(location, flags), lost: undefined };
  await using archive = opened.archive;

  const lines = linePrinter();
  const entries: { path: string; action: string }[] = [];
  function onEntry(path: string, action: string): void {
    if (flags.json) entries.push({ path, action });
    else lines.print(`${action.padEnd(9)} ${path}`);
  }
  const listing = flags.verbose || (dryRun && !flags.quiet);
  const { issues, ...result } = await extractArchive(archive, output, {
    ...{ paths, stripComponents, overwrite, dryRun, setuid, owners, jobs, signal },
    onEntry: listing ? onEntry : undefined,
    onIssue: reportIssue,
    onProgress: progressBar("unpacking", flags),
  });
  await lines.printed();

  const hints = issues.map(({ kind, error }) => {
    if (kind === "exists") return overwrite ? undefined : "--overwrite replaces files that are in the way";
    if (maybeDamage(error)) return "tuckbox verify tells whether the damage can be repaired";
    return error?.code === "ERR_VOLUME" || error?.code === "ERR_LIMIT" ? hintFor(error) : undefined;
  });
  for (const advice of new Set(hints)) if (advice) hint(advice);
  const failed = issues.filter((issue) => issue.serious).length;
  await report(
    flags,
    { ...result, entries: listing ? entries : undefined, issues: issues.map(issueJson), lost: opened.lost },
    `${dryRun ? "would unpack" : "unpacked"} ${count(result.created + result.replaced, "entry")}, ${formatSize(result.bytes)}` +
      (result.identical > 0 ? `; ${result.identical} already there` : "") +
      (failed > 0 ? `; ${failed} not unpacked` : "") +
      (opened.lost?.length ? `; ${count(opened.lost.length, "loss", "losses")}` : ""),
  );
}

export function define(command: Command): void {
  command
    .description("extract an archive, or some of it")
    .argument("<archive>", archiveHelp)
    .argument("[paths...]", "paths in the archive, or patterns (default: everything)")
    .option("-o, --output <dir>", "the directory to extract into", ".")
    .option("--strip-components <count>", "drop so many leading components of each path", parseCount)
    .option("--overwrite", "replace files that differ")
    .option("-n, --dry-run", "write nothing, and list what would happen")
    .option("--salvage", "recover what can be authenticated of a damaged archive, and list what is lost")
    .option("--setuid", "keep setuid and setgid bits")
    .option("--owners", "restore owner ids, which as a rule takes root")
    .option("-v, --verbose", "list each entry")
    .addOption(jobsOption())
    .action(unpack);
  addReportOptions(command);
  addOpenOptions(command);
  examples(
    command,
    "tuckbox unpack photos.tuck -o restored",
    "tuckbox unpack site.tuck docs '*.css' -o out --strip-components 1",
    "tuckbox unpack https://example.com/data.tuck --at 2026-03-31 -o march --key-file data.key",
  );
}
