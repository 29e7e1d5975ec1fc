import type { RestoreResult, VolumeTotal } from "@tuckbox/backup";
import type { RehydratePriority } from "@tuckbox/storage";
import { type Command, Option } from "commander";
import { CommandError } from "../failure.js";
import { addReportOptions, examples, jobsOption, type ReportFlags, report } from "../flags.js";
import { issueJson } from "../json.js";
import { signal } from "../lifetime.js";
import { hint, reportIssue } from "../messages.js";
import { progressBar } from "../progress.js";
import { addSeriesOptions } from "../repository/detect.js";
import {
  addRepositoryOptions,
  allowUnencryptedOption,
  labelOf,
  openRepositoryArgument,
  type RepositoryFlags,
  repositoryHelp,
  selectorFor,
  seriesOf,
  snapshotJson,
} from "../repository/open.js";
import { linePrinter } from "../stdout.js";
import { count, formatSize } from "../units.js";
import { parseCommit } from "../values.js";

interface Flags extends RepositoryFlags, ReportFlags {
  output: string;
  rehydrate?: RehydratePriority;
  overwrite?: boolean;
  dryRun?: boolean;
  setuid?: boolean;
  owners?: boolean;
  verbose?: boolean;
}

function summarize(result: RestoreResult, dryRun: boolean | undefined): string {
  const { created, replaced, identical, bytes, pointersRemoved, snapshot } = result;
  const failed = result.issues.filter((issue) => issue.serious).length;
  return [
    `${dryRun ? "would restore" : "restored"} ${count(created + replaced, "entry")}, ${formatSize(bytes)}, ` +
      `from ${labelOf(snapshot)}`,
    ...(identical > 0 ? [`${identical} already there`] : []),
    ...(pointersRemoved > 0 ? [`removed ${count(pointersRemoved, "pointer")}`] : []),
    ...(failed > 0 ? [`${failed} not restored`] : []),
  ].join("; ");
}

function comeBackLater({ waiting, offline, rehydrating }: RestoreResult): CommandError {
  const amount = ({ volumes, bytes }: VolumeTotal): string =>
    `${count(bytes, "byte")} (${formatSize(bytes)}) in ${count(volumes, "volume")}`;
  const states = [
    ...(offline.volumes > 0 ? [`${amount(offline)} need waking`] : []),
    ...(rehydrating.volumes > 0 ? [`${amount(rehydrating)} are being woken`] : []),
  ];
  return new CommandError(
    `${count(waiting.files, "file is", "files are")} in cold storage: ${states.join(", and ")}`,
    offline.volumes > 0
      ? "--rehydrate standard or --rehydrate high starts that, and the provider charges for it"
      : "that can take hours; run the same command again to finish",
    "ERR_OFFLINE",
  );
}

async function restore(location: string, paths: string[], flags: Flags): Promise<void> {
  const { output, rehydrate, overwrite, dryRun, setuid, owners, jobs } = flags;
  if (output === "") throw new CommandError("the output's path is empty");
  if (output === "-") throw new CommandError("restore writes to a directory", "tuckbox cat writes to standard output");
  const repository = await openRepositoryArgument(location, flags);
  const lines = linePrinter();
  const entries: { path: string; action: string }[] = [];
  const listing = flags.verbose || (dryRun && !flags.quiet);
  const result = await repository.restore(output, {
    ...(await selectorFor(repository, { ...flags, ...(await seriesOf(repository, output, flags)) })),
    ...{ paths, rehydrate, overwrite, dryRun, setuid, owners, jobs, signal },
    onEntry: listing
      ? (path, action) => (flags.json ? entries.push({ path, action }) : lines.print(`${action.padEnd(9)} ${path}`))
      : undefined,
    onIssue: reportIssue,
    onProgress: progressBar("restoring", flags),
  });
  await lines.printed();
  const { snapshot, issues } = result;
  if (!overwrite && issues.some(({ kind }) => kind === "exists"))
    hint("--overwrite replaces files that are in the way");
  await report(
    flags,
    {
      ...result,
      snapshot: snapshotJson(snapshot),
      entries: listing ? entries : undefined,
      issues: issues.map(issueJson),
    },
    summarize(result, dryRun),
  );
  if (result.waiting.files > 0) throw comeBackLater(result);
}

export function define(command: Command): void {
  command
    .description("restore a snapshot, or some of it, and turn pointers back into files")
    .argument("<repository>", repositoryHelp)
    .argument("[paths...]", "paths in the snapshot, or patterns (default: everything)")
    .requiredOption("-o, --output <dir>", "the directory to restore into")
    .option("--at <snapshot>", "the snapshot, by number, hash or date (default: the newest)", parseCommit)
    .addOption(
      new Option("--rehydrate <priority>", "start to wake the cold volumes that are needed").choices([
        "standard",
        "high",
      ]),
    )
    .option("--overwrite", "replace files that differ")
    .option("-n, --dry-run", "write and wake nothing, and list what would happen")
    .option("--setuid", "keep setuid and setgid bits")
    .option("--owners", "restore owner ids, which as a rule takes root")
    .option("-v, --verbose", "list each entry")
    .addOption(jobsOption())
    .action(restore);
  addReportOptions(command);
  addSeriesOptions(command);
  addRepositoryOptions(command);
  command.addOption(allowUnencryptedOption());
  examples(
    command,
    "tuckbox restore /mnt/disk/backups -o restored",
    "tuckbox restore s3://bucket/backups 2025/summer -o photos --rehydrate standard",
    "tuckbox restore az://container/backups --host laptop --at 2026-03-31 -o march",
  );
}
