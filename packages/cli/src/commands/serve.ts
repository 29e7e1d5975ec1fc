import { statSync } from "node:fs";
import { readHeader, type SourceInput, type TuckboxError } from "@tuckbox/reader";
import { untilAborted } from "@tuckbox/storage/internal";
import type { Command } from "commander";
import { keyOptions } from "../credentials.js";
import { CommandError, codeOf } from "../failure.js";
import { addReportOptions, examples, type ReportFlags } from "../flags.js";
import { printJson } from "../json.js";
import { signal } from "../lifetime.js";
import { say, warn } from "../messages.js";
import {
  type AccessFlags,
  accessOptions,
  addRemoteOptions,
  archiveHelp,
  explainOpening,
  openSourceArgument,
} from "../open.js";
import { flush, print } from "../stdout.js";
import { collect, parseCount } from "../values.js";

interface Flags extends AccessFlags, ReportFlags {
  port?: number;
  base?: string[];
}

/** A file goes to the server by name, which lets it see later commits. */
async function checked(location: string, flags: Flags): Promise<SourceInput> {
  const source = await openSourceArgument(location, flags);
  await readHeader(source, accessOptions(flags)).catch((error) => {
    throw explainOpening(error, source);
  });
  const isFile = !source.remote && location !== "-" && statSync(location, { throwIfNoEntry: false })?.isFile();
  return isFile ? location : source;
}

async function serve(location: string, flags: Flags): Promise<void> {
  const archive = await checked(location, flags);
  const base = await Promise.all((flags.base ?? []).map((parent) => checked(parent, flags)));
  const { serveArchive } = await import("@tuckbox/viewer");
  await using server = await serveArchive(archive, { ...accessOptions(flags), port: flags.port, base }).catch(
    (error: TuckboxError) => {
      // The viewer is outside this bundle, and so are the classes of its errors.
      throw codeOf(error) ? new CommandError(error.message, undefined, error.code) : error;
    },
  );
  if (!server.encrypted)
    warn("the archive is not encrypted, so every user of this computer can read it while it is served");
  await (flags.json ? printJson({ url: server.url }) : print(server.url));
  await flush();
  if (!flags.quiet && !flags.json) say("open that in a browser; Ctrl-C stops the server");
  await untilAborted(new Promise(() => {}), signal);
}

export function define(command: Command): void {
  command
    .description("browse an archive in a web page, served on loopback; the page asks for the key")
    .argument("<archive>", archiveHelp)
    .option("--port <number>", "listen on this port (default: any that is free)", parseCount)
    .option("--base <archive>", "also serve this parent of a thin archive", collect)
    .action(serve);
  addReportOptions(command);
  addRemoteOptions(command);
  // Scripts put the same key flags before every command.
  for (const option of keyOptions()) command.addOption(option.hideHelp());
  examples(command, "tuckbox serve photos.tuck", "tuckbox serve tuesday.tuck --base monday.tuck --port 8080");
}
