import { statSync } from "node:fs";
import { type ImportInput, importEntries } from "@tuckbox/convert";
import { toFsPath } from "@tuckbox/storage/internal";
import { createArchive } from "@tuckbox/writer";
import type { Command } from "commander";
import { CommandError } from "../failure.js";
import { addReportOptions, examples, report } from "../flags.js";
import { commitJson, issueJson } from "../json.js";
import { hint, reportIssue } from "../messages.js";
import { type AccessFlags, addRemoteOptions, openSourceArgument } from "../open.js";
import { progressBar } from "../progress.js";
import { isTerminal } from "../terminal.js";
import { count, formatSize } from "../units.js";
import { takeStdin } from "../user-files.js";
import { addCreateOptions, type CreateFlags, createOptions, outputTarget } from "../writing.js";

interface Flags extends CreateFlags, AccessFlags {
  encoding?: string;
  dedup: boolean;
}

function isStream(path: string): boolean {
  try {
    const stats = statSync(toFsPath(path));
    return !stats.isFile() && !stats.isDirectory();
  } catch {
    return false;
  }
}

/** A file is opened here, so that a missing one is told before a password is asked for. Pipes are read as they come. */
async function openInput(location: string, flags: Flags): Promise<ImportInput> {
  if (location === "") throw new CommandError("the input's path is empty");
  if (location !== "-" && location !== "/dev/stdin") {
    return isStream(location) ? location : openSourceArgument(location, flags);
  }
  if (isTerminal(0)) throw new CommandError("standard input is a terminal", "pipe a tar or zip in, or give its path");
  return takeStdin("the file to import");
}

async function importFile(location: string, flags: Flags): Promise<void> {
  if (flags.identity) {
    throw new CommandError("an identity only decrypts", "to encrypt for it, give its public key as --recipient");
  }
  const target = outputTarget(flags);
  const input = await openInput(location, flags);
  const options = { ...(await createOptions(flags)), dedup: flags.dedup, onProgress: progressBar("importing", flags) };
  await using writer = await createArchive(target, options);
  const { issues, ...result } = await importEntries(writer, input, { encoding: flags.encoding, onIssue: reportIssue });
  const { commit, size, threads } = await writer.finish();

  if (issues.some(({ kind, message }) => kind === "name" && message.includes("not UTF-8"))) {
    hint("--encoding NAME converts names from a code page");
  }
  const failed = issues.filter(({ serious, path }) => serious && path !== "").length;
  await report(
    flags,
    { ...result, size, threads, commit: commitJson(commit), issues: issues.map(issueJson) },
    `imported ${count(result.stored, "entry")}, ${formatSize(result.bytes)}, into ${formatSize(size)}` +
      (failed > 0 ? `; ${failed} not imported` : ""),
  );
}

export function define(command: Command): void {
  command
    .description("make an archive of a tar (plain, gzip or zstd) or zip file")
    .argument("<file>", "a path, an https://, s3:// or az:// URL, or - for standard input")
    .option("--encoding <name>", "the code page of names that are not marked as UTF-8, such as cp850 or shift_jis")
    .option("--no-dedup", "store repeated content again")
    .action(importFile);
  addCreateOptions(command);
  addReportOptions(command);
  addRemoteOptions(command);
  examples(
    command,
    "tuckbox import site.tar.gz -o site.tuck --password",
    "tuckbox import old.zip --encoding cp866 -o old.tuck --no-encrypt",
    "xz -dc source.tar.xz | tuckbox import - -o source.tuck --key-file data.key",
  );
}
