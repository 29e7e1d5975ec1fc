// For the commands that take an archive or a repository. An archive costs nothing more to open for that.
import type { Archive } from "@tuckbox/reader";
import { schemeOf } from "@tuckbox/storage/internal";
import { type Command, Option } from "commander";
import { CommandError, codeOf } from "../failure.js";
import { addGroup } from "../flags.js";
import { type OpenFlags, openArchiveArgument, openSourceArgument } from "../open.js";

export interface SeriesFlags {
  host?: string;
  source?: string;
}

export const archiveOrRepositoryHelp =
  "an archive or a backup repository: a path, an https://, s3:// or az:// URL, or - for standard input";

export function addSeriesOptions(command: Command): void {
  addGroup(command, "In a repository:", [
    new Option("--host <name>", "only snapshots from this machine"),
    new Option("--source <dir>", "only snapshots of this directory"),
  ]);
}

async function detect(location: string, flags: OpenFlags): Promise<boolean> {
  const scheme = schemeOf(location) ?? "file";
  if (location === "" || location === "-" || !["file", "s3", "az"].includes(scheme)) return false;
  let failure: unknown;
  try {
    // Some services show a prefix as an empty object.
    if ((await openSourceArgument(location, flags)).size > 0 || scheme === "file") return false;
  } catch (error) {
    if (scheme !== "file" && codeOf(error) === "ERR_IO") throw error;
    failure = error;
  }
  const found = await (await import("./open.js")).findRepository(location, flags).catch((error) => {
    throw failure ?? error;
  });
  return found.config !== undefined;
}

export async function isRepositoryArgument(location: string, flags: OpenFlags & SeriesFlags): Promise<boolean> {
  if (await detect(location, flags)) return true;
  if ((flags.host ?? flags.source) === undefined) return false;
  throw new CommandError(`--host and --source are for a backup repository, and ${location} is none`);
}

/** Opens an archive, or a snapshot of a repository, as the flags say. */
export async function openArchiveOrSnapshot(location: string, flags: OpenFlags & SeriesFlags): Promise<Archive> {
  if (await isRepositoryArgument(location, flags))
    return (await import("./open.js")).openSnapshotArgument(location, flags);
  return openArchiveArgument(location, flags);
}
