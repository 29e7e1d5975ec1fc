import type { PruneOptions, PruneResult } from "@tuckbox/backup";
import type { Command } from "commander";
import { CommandError } from "../failure.js";
import { addReportOptions, examples, type ReportFlags, report } from "../flags.js";
import { signal } from "../lifetime.js";
import { hint, warn } from "../messages.js";
import {
  addRepositoryOptions,
  allowUnencryptedOption,
  labelOf,
  openRepositoryArgument,
  type RepositoryFlags,
  repositoryHelp,
  snapshotJson,
  timeOf,
  unlistedHelp,
} from "../repository/open.js";
import { flush, print } from "../stdout.js";
import { count, formatSize, formatTime } from "../units.js";
import { parseCount, parseDuration } from "../values.js";

type Flags = RepositoryFlags & ReportFlags & PruneOptions;

function summarize(
  { kept, dropped, deleted, deferred, runningBackups }: PruneResult,
  dryRun: boolean | undefined,
): string {
  const [drop, keep, remove] = dryRun ? ["would drop", "keep", "delete"] : ["dropped", "kept", "deleted"];
  const done = `${drop} ${count(dropped.length, "snapshot")}, ${keep} ${kept.length}, and ${remove} ${formatSize(deleted.bytes)} with ${count(deleted.volumes, "volume")}`;
  if (deferred.bytes === 0) return done;
  return `${done}; ${formatSize(deferred.bytes)} is left for a later prune because of ${count(runningBackups, "running backup")}`;
}

async function prune(location: string, flags: Flags): Promise<void> {
  const { keepLast, keepDaily, keepMonthly, dryRun, forgetOffloaded, leaseTimeout } = flags;
  if (!keepLast && !keepDaily && !keepMonthly) {
    throw new CommandError("say what to keep", "give --keep-last, --keep-daily or --keep-monthly a number from 1 up");
  }
  const repository = await openRepositoryArgument(location, flags);
  const result = await repository.prune({
    keepLast,
    keepDaily,
    keepMonthly,
    dryRun,
    forgetOffloaded,
    leaseTimeout,
    signal,
  });
  const { kept, dropped, unlisted } = result;
  if (!flags.json && !flags.quiet) {
    const all = [...kept, ...dropped.map((snapshot) => ({ ...snapshot, reasons: [] }))];
    for (const snapshot of all.sort((a, b) => b.number - a.number)) {
      const { number, host, source, reasons } = snapshot;
      const line = `${number}  ${formatTime(timeOf(snapshot))}  ${host}:${source}`;
      await print(reasons.length > 0 ? `keep ${line}  (${reasons.join(", ")})` : `drop ${line}`);
    }
    await flush();
    if (kept.some(({ reasons }) => reasons.includes("pointer"))) {
      hint('"pointer" marks the only copy of a file that a pointer replaced; --forget-offloaded gives such files up');
    }
  }
  for (const snapshot of unlisted)
    warn(`${labelOf(snapshot)} is not in the log, and is kept because no other has its offloaded files`);
  if (unlisted.length > 0) hint(`${unlistedHelp}, and --forget-offloaded gives it up`);
  await report(
    flags,
    {
      ...result,
      kept: kept.map(snapshotJson),
      dropped: dropped.map(snapshotJson),
      unlisted: unlisted.map(snapshotJson),
    },
    summarize(result, dryRun),
  );
}

export function define(command: Command): void {
  command
    .description("drop old snapshots of each machine and directory, and the volumes that nothing uses")
    .argument("<repository>", repositoryHelp)
    .option("--keep-last <count>", "keep so many of the newest snapshots", parseCount)
    .option("--keep-daily <count>", "keep the last snapshot of so many days", parseCount)
    .option("--keep-monthly <count>", "keep the last snapshot of so many months", parseCount)
    .option("-n, --dry-run", "change nothing, and list what would happen")
    .option("--forget-offloaded", "also drop the only copy of files that pointers replaced")
    .option("--lease-timeout <time>", "take a backup for dead after so long a silence (default: 6h)", parseDuration)
    .action(prune);
  addReportOptions(command);
  addRepositoryOptions(command);
  command.addOption(allowUnencryptedOption());
  examples(
    command,
    "tuckbox prune /mnt/disk/backups --keep-last 10 --dry-run",
    "tuckbox prune s3://bucket/backups --keep-last 3 --keep-daily 14 --keep-monthly 24",
  );
}
