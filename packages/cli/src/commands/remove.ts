import { isValidPath } from "@tuckbox/format";
import { selectEntries } from "@tuckbox/fs";
import { openArchive } from "@tuckbox/reader";
import type { ArchiveWriter } from "@tuckbox/writer";
import type { Command } from "commander";
import { addChangeOptions, addResignOptions, type ChangeFlags, commitChange, openWriter } from "../changing.js";
import { CommandError, codeOf } from "../failure.js";
import { addReportOptions, examples, report } from "../flags.js";
import { openOptions, openSourceArgument } from "../open.js";
import { count } from "../units.js";
import { messageOption } from "../writing.js";

/** An entry that is not there, or went with its directory, counts as none. */
function removeIfThere(writer: ArchiveWriter, path: string): Promise<number> {
  return writer.remove(path).catch((error) => (codeOf(error) === "ERR_NOT_FOUND" ? 0 : Promise.reject(error)));
}

async function remove(path: string, paths: string[], flags: ChangeFlags): Promise<void> {
  if (paths.includes("")) throw new CommandError("a path to remove is empty");
  await using writer = await openWriter(path, flags);
  let removed = 0;
  const others: string[] = [];
  for (const given of paths) {
    const gone = isValidPath(given) ? await removeIfThere(writer, given) : 0;
    if (gone === 0) others.push(given);
    removed += gone;
  }
  if (others.length > 0) {
    // Opened anew, under the writer's lock, so that patterns are matched against the commit that it builds on.
    await using archive = await openArchive(path, await openOptions(await openSourceArgument(path, flags), flags));
    let directory: string | undefined;
    for await (const entry of selectEntries(archive, others)) {
      if (directory && entry.path.startsWith(directory)) continue;
      if (entry.type === "directory") directory = `${entry.path}/`;
      removed += await removeIfThere(writer, entry.path);
    }
  }
  const { json, outcome } = await commitChange(writer);
  await report(
    flags,
    { removed, ...json },
    `removed ${count(removed, "entry")}; ${outcome}; older commits keep the content until a vacuum`,
  );
}

export function define(command: Command): void {
  command
    .description("remove entries, as a new commit")
    .argument("<archive>", "a path")
    .argument("<paths...>", "paths in the archive, or patterns")
    .addOption(messageOption())
    .action(remove);
  addReportOptions(command);
  addChangeOptions(command);
  addResignOptions(command);
  examples(command, "tuckbox remove photos.tuck photos/2019 '*.tmp'");
}
