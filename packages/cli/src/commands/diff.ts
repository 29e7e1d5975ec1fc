import { statSync } from "node:fs";
import { compareDirectory, type DiskDifference } from "@tuckbox/fs";
import { type Archive, type CommitSelector, diffArchives } from "@tuckbox/reader";
import { schemeOf, toFsPath } from "@tuckbox/storage/internal";
import type { Command } from "commander";
import { CommandError } from "../failure.js";
import { addGroup, examples, jsonOption } from "../flags.js";
import { type FilterFlags, filterOptions, readFilters } from "../inputs.js";
import { printJsonArray } from "../json.js";
import { signal } from "../lifetime.js";
import { reportIssue } from "../messages.js";
import { addOpenOptions, type OpenFlags, openArchiveArgument } from "../open.js";
import {
  addSeriesOptions,
  archiveOrRepositoryHelp,
  isRepositoryArgument,
  openArchiveOrSnapshot,
  type SeriesFlags,
} from "../repository/detect.js";
import { print } from "../stdout.js";
import { parseCommit } from "../values.js";

interface Flags extends OpenFlags, FilterFlags, SeriesFlags {
  to?: CommitSelector;
  as?: string;
  rehash?: boolean;
  json?: boolean;
}

type Change = Pick<DiskDifference, "change" | "path"> & { fields?: string[] };

async function show(changes: AsyncIterable<Change> | Change[], flags: Flags): Promise<void> {
  if (flags.json) return printJsonArray(changes, ({ change, path, fields = [] }) => ({ change, path, fields }));
  for await (const { change, path, fields } of changes) {
    await print(`${change.padEnd(8)} ${path}${fields?.length ? ` (${fields.join(", ")})` : ""}`);
  }
}

async function* allAdded(archive: Archive): AsyncGenerator<Change> {
  for await (const { path } of archive.entries({ signal })) yield { change: "added", path };
}

async function diffSnapshots(location: string, flags: Flags): Promise<void> {
  const [before, after] = await (await import("../repository/reports.js")).snapshotsToCompare(location, flags);
  await show(before ? diffArchives(before, after, { signal }) : allAdded(after), flags);
}

async function diffCommits(location: string, flags: Flags): Promise<void> {
  if (await isRepositoryArgument(location, flags)) return diffSnapshots(location, flags);
  await using after = await openArchiveArgument(location, { ...flags, at: flags.to });
  if (flags.at === undefined && after.commit.number === 1) return await show(allAdded(after), flags);
  const at = flags.at ?? after.commit.number - 1;
  await using before = await openArchiveArgument(location, { ...flags, at, expectCommit: undefined }, false);
  await show(diffArchives(before, after, { signal }), flags);
}

async function diffTwo(location: string, other: string, flags: Flags): Promise<void> {
  await using before = await openArchiveOrSnapshot(location, flags);
  await using after = await openArchiveOrSnapshot(other, { ...flags, at: flags.to, expectCommit: undefined });
  await show(diffArchives(before, after, { signal }), flags);
}

async function diffDirectory(location: string, directory: string, flags: Flags): Promise<void> {
  if (flags.to !== undefined) throw new CommandError("a directory has no commits", "--at chooses the archive's commit");
  const options = { ...(await readFilters(flags)), as: flags.as, rehash: flags.rehash, onIssue: reportIssue, signal };
  if (await isRepositoryArgument(location, flags)) {
    const { compareWithSnapshot } = await import("../repository/reports.js");
    return show(await compareWithSnapshot(location, directory, flags, options), flags);
  }
  await using archive = await openArchiveArgument(location, flags);
  await show((await compareDirectory(archive, directory, options)).differences, flags);
}

function isDirectory(path: string): boolean {
  try {
    return path !== "-" && !schemeOf(path) && statSync(toFsPath(path)).isDirectory();
  } catch {
    return false;
  }
}

async function diff(location: string, other: string | undefined, flags: Flags): Promise<void> {
  if (
    other !== undefined &&
    isDirectory(other) &&
    !(await isRepositoryArgument(other, { ...flags, host: undefined, source: undefined }))
  )
    return diffDirectory(location, other, flags);
  if (flags.as !== undefined || flags.rehash || flags.include || flags.exclude || flags.excludeFrom) {
    throw new CommandError("--as, --rehash, --include and --exclude are for comparing with a directory");
  }
  return other === undefined ? diffCommits(location, flags) : diffTwo(location, other, flags);
}

export function define(command: Command): void {
  command
    .description("compare two commits, two archives, or an archive and a directory")
    .argument("<archive>", archiveOrRepositoryHelp)
    .argument("[other]", "an archive or a directory; without it, the commit at --to and the one before, or at --at")
    .option("--to <commit>", "the commit to compare with (default: the newest)", parseCommit)
    .addOption(jsonOption())
    .optionsGroup("With a directory:")
    .option("--as <path>", "the path in the archive that the directory stands for")
    .option("--rehash", "read every file, even one that seems unchanged")
    .optionsGroup("Options:")
    .action(diff);
  addGroup(command, "With a directory:", filterOptions());
  addOpenOptions(command);
  addSeriesOptions(command);
  examples(
    command,
    "tuckbox diff photos.tuck                  # what the newest commit changed",
    "tuckbox diff photos.tuck --at 1 --to 3",
    "tuckbox diff monday.tuck tuesday.tuck",
    "tuckbox diff photos.tuck photos           # what has changed on disk since",
  );
}
