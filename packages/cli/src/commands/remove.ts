import { isValidPath } from "@tuckbox/format";
import { selectEntries } from "@tuckbox/fs";
import { openArchive } from "@tuckbox/reader";
import type { Command } from "commander";
import { addChangeOptions, addResignOptions, type ChangeFlags, commitChange, openWriter } from "../changing.js";
import { CommandError } from "../failure.js";
import { addReportOptions, examples, report } from "../flags.js";
import { openOptions, openSourceArgument } from "../open.js";
import { count } from "../units.js";
import { messageOption } from "../writing.js";

async function remove(path: string, paths: string[], flags: ChangeFlags): Promise<void> {
  if (paths.includes("")) throw new CommandError("a path to remove is empty");
  await using writer = await openWriter(path, flags);
  let removed = 0;
  const others: string[] = [];
  for (const given of paths) {
    const gone = isValidPath(given) ? await writer.remove(given) : 0;
    if (gone === 0) others.push(given);
    removed += gone;
  }
  if (others.length > 0) {
    // Opened anew, under the writer's lock, so that patterns are matched against the commit that it builds on.
    await using archive = await openArchive(path, await openOptions(await openSourceArgument(path, flags), flags));
    for await (const entry of selectEntries(archive, others)) removed += await writer.remove(entry.path);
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
