import { type ExportFormat, exportEntries } from "@tuckbox/convert";
import { type Command, Option } from "commander";
import { withHint } from "../failure.js";
import { addReportOptions, examples, jobsOption, report } from "../flags.js";
import { issueJson } from "../json.js";
import { signal } from "../lifetime.js";
import { reportIssue } from "../messages.js";
import { addOpenOptions, archiveHelp, maybeDamage, type OpenFlags, openArchiveArgument } from "../open.js";
import { progressBar } from "../progress.js";
import { count, formatSize } from "../units.js";
import { isStdout, type OutputFlags, outputTarget } from "../writing.js";

interface Flags extends OpenFlags, OutputFlags {
  format?: ExportFormat;
}

function explain(error: unknown): never {
  if (maybeDamage(error)) throw withHint(error, "tuckbox verify tells whether the damage can be repaired");
  const needsFormat = error instanceof Error && error.message.startsWith("cannot tell what format");
  throw needsFormat ? withHint(error, "end the name in one of those, or give it as --format") : error;
}

async function exportFile(location: string, paths: string[], flags: Flags): Promise<void> {
  const target = outputTarget(flags);
  const { overwrite, format = isStdout(flags.output) ? "tar" : undefined } = flags;
  await using archive = await openArchiveArgument(location, flags);
  const { issues, ...result } = await exportEntries(archive, target, {
    ...{ format, paths, overwrite, signal },
    onIssue: reportIssue,
    onProgress: progressBar("exporting", flags),
  }).catch(explain);
  const failed = issues.filter((issue) => issue.serious).length;
  await report(
    flags,
    { ...result, issues: issues.map(issueJson) },
    `exported ${count(result.stored, "entry")}, ${formatSize(result.bytes)}, into ${formatSize(result.size)}` +
      (failed > 0 ? `; ${failed} not exported` : ""),
  );
}

export function define(command: Command): void {
  const format = new Option("--format <name>", "what to write (default: by the output's name; tar for -)");
  command
    .description("write an archive, or some of it, as a tar or zip file, unencrypted")
    .argument("<archive>", archiveHelp)
    .argument("[paths...]", "paths in the archive, or patterns (default: everything)")
    .requiredOption("-o, --output <file>", "a path, an s3:// or az:// URL, or - for standard output")
    .addOption(format.choices(["tar", "tar.gz", "tar.zst", "zip"]))
    .option("--overwrite", "replace the output if it exists")
    .addOption(jobsOption())
    .action(exportFile);
  addReportOptions(command);
  addOpenOptions(command);
  examples(
    command,
    "tuckbox export site.tuck -o site.tar.gz --password",
    "tuckbox export site.tuck docs '*.css' --at 3 -o docs.zip",
    "tuckbox export site.tuck -o - | ssh host tar -xf -",
  );
}
