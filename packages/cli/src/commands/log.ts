import type { CommitInfo } from "@tuckbox/reader";
import type { Command } from "commander";
import { examples, jsonOption } from "../flags.js";
import { commitJson, printJsonArray } from "../json.js";
import { signal } from "../lifetime.js";
import { addOpenOptions, type OpenFlags, openArchiveArgument } from "../open.js";
import { addSeriesOptions, archiveOrRepositoryHelp, isRepositoryArgument } from "../repository/detect.js";
import { print } from "../stdout.js";
import { count, formatSize, formatTime } from "../units.js";

function describe(commit: CommitInfo & { signers: string[] }): string[] {
  const { entries, entriesWritten, entriesRemoved, bytesAdded, skippedBytes, message } = commit;
  const changes = `${entriesWritten} written, ${entriesRemoved} removed`;
  return [
    `commit ${commit.number} ${commit.hash}`,
    `  ${formatTime(commit.timeNs)}  ${count(entries, "entry")} (${changes}), ${formatSize(bytesAdded)} added`,
    ...commit.signers.map((signer) => `  signed by ${signer}`),
    ...(skippedBytes > 0 ? [`  follows ${count(skippedBytes, "byte")} of a write that was broken off`] : []),
    // The bar keeps a message from passing for one of the lines above.
    ...(message ? message.split("\n").map((line) => `  | ${line}`) : []),
  ];
}

async function log(location: string, flags: OpenFlags & { json?: boolean }): Promise<void> {
  if (await isRepositoryArgument(location, flags))
    return (await import("../repository/reports.js")).logSnapshots(location, flags);
  await using archive = await openArchiveArgument(location, flags);
  const commits = archive.history({ signal });
  if (flags.json) return await printJsonArray(commits, commitJson);
  for await (const commit of commits) for (const line of describe(commit)) await print(line);
}

export function define(command: Command): void {
  command
    .description("show the commits or snapshots, newest first")
    .argument("<archive>", archiveOrRepositoryHelp)
    .addOption(jsonOption())
    .action(log);
  addOpenOptions(command);
  addSeriesOptions(command);
  examples(command, "tuckbox log photos.tuck");
}
