// The archive argument of the commands that change one in place.
import { schemeOf } from "@tuckbox/storage/internal";
import { lockHolder } from "@tuckbox/storage/node";
import { type AppendOptions, type ArchiveWriter, appendArchive, type WriteResult } from "@tuckbox/writer";
import { type Command, Option } from "commander";
import { keyOptions } from "./credentials.js";
import { CommandError, codeOf, withHint } from "./failure.js";
import { addGroup, type ReportFlags } from "./flags.js";
import { commitJson } from "./json.js";
import { hint, say, warn } from "./messages.js";
import { explainOpening, maybeDamage, type OpenFlags, openOptions, openSourceArgument, trustOptions } from "./open.js";
import { count, formatSize } from "./units.js";
import { parseDuration } from "./values.js";
import { type CommitFlags, commitOptions, signOption } from "./writing.js";

export interface ChangeFlags extends OpenFlags, CommitFlags, ReportFlags {
  wait?: number;
  unsigned?: boolean;
}

/** All the flags that `changeOptions` reads. */
export function addChangeOptions(command: Command): void {
  command.option("--wait <time>", "wait so long for another writer, such as 30s or 10m", parseDuration);
  addGroup(command, "Keys:", keyOptions());
  addGroup(command, "Commit and trust:", trustOptions());
}

export function addResignOptions(command: Command): void {
  const unsigned = new Option("--unsigned", "allow a signed archive to end up unsigned").conflicts("sign");
  addGroup(command, "Commit and trust:", [signOption(), unsigned]);
}

/** What the libraries need to open the archive at `path` for a change. This may ask for a password. */
export async function changeOptions(path: string, flags: ChangeFlags): Promise<AppendOptions> {
  if (path === "-" || schemeOf(path)) {
    throw new CommandError(
      "only a local file can be changed",
      "tuckbox pack --base makes a new archive that builds on it",
    );
  }
  const source = await openSourceArgument(path, flags);
  const options = await openOptions(source, flags).catch(explainChange(path, flags));
  const holder = flags.wait && !flags.quiet ? await lockHolder(path) : undefined;
  if (holder) say(`waiting for process ${holder.pid} on ${holder.host}, which is writing ${path}`);
  return { ...options, ...(await commitOptions(flags)), wait: flags.wait, unsigned: flags.unsigned };
}

/** For `catch` on a call that took `changeOptions`. */
export function explainChange(path: string, flags: ChangeFlags): (error: unknown) => Promise<never> {
  return async (error) => {
    if (codeOf(error) === "ERR_SIGNATURE" && /unsigned/.test((error as Error).message)) {
      throw withHint(error, "give --sign with the private key, or --unsigned");
    }
    const isOpening = maybeDamage(error) || /^ERR_(ENCRYPTION|KEY_REQUIRED|NOT_ENCRYPTED)$/.test(codeOf(error) ?? "");
    throw isOpening ? explainOpening(error, await openSourceArgument(path, flags)) : error;
  };
}

export async function openWriter(path: string, flags: ChangeFlags, more: AppendOptions = {}): Promise<ArchiveWriter> {
  return appendArchive(path, { ...(await changeOptions(path, flags)), ...more }).catch(explainChange(path, flags));
}

export function warnOfDroppedSigners(signers: string[], verb = "is"): void {
  for (const signer of signers) warn(`the archive ${verb} no longer signed by ${signer}`);
}

/** Commits, and warns of what the user did not ask for. Gives the result as JSON data, and the end of a summary. */
export async function commitChange(
  writer: ArchiveWriter,
): Promise<{ result: WriteResult; json: object; outcome: string }> {
  const result = await writer.finish();
  const { changed, commit } = result;
  if (changed && commit.skippedBytes > 0) {
    warn(
      `passed over ${count(commit.skippedBytes, "byte")} after the last whole commit: a write was broken off, or the file was cut short and lacks newer commits`,
    );
    const before = result.size - commit.bytesAdded;
    hint(
      `if no write was broken off, they are a damaged commit: run repair or unpack --salvage on the file's first ${before} bytes, before any vacuum`,
    );
  }
  warnOfDroppedSigners(result.droppedSigners);
  if (commit.entriesWritten + commit.entriesRemoved > 0) {
    for (const signer of result.addedSigners)
      warn(`${signer} had not signed the commit before, and now vouches for all that the archive holds`);
  }
  return {
    result,
    json: { ...result, commit: commitJson(commit) },
    outcome: changed ? `commit ${commit.number} takes ${formatSize(commit.bytesAdded)}` : "nothing was written",
  };
}
