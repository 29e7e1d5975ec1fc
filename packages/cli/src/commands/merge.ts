import type { Archive } from "@tuckbox/reader";
import { type CreateOptions, MergeConflictError, type MergeOptions, mergeArchives } from "@tuckbox/writer";
import { type Command, Option } from "commander";
import {
  givenCredentials,
  hasNewKeys,
  type NewKeyFlags,
  newKeyOptions,
  slotsFromKeys,
  slotsFromNewKeys,
} from "../credentials.js";
import { CommandError, withHint } from "../failure.js";
import { addGroup, addReportOptions, examples, report } from "../flags.js";
import { commitJson } from "../json.js";
import { say, warn } from "../messages.js";
import { addOpenOptions, type OpenFlags, openArchiveArgument } from "../open.js";
import { progressBar } from "../progress.js";
import { count, formatSize } from "../units.js";
import { addNewArchiveOptions, type CreateFlags, newArchiveOptions, outputTarget } from "../writing.js";

interface Flags extends CreateFlags, OpenFlags, NewKeyFlags, Pick<MergeOptions, "thin" | "prefer"> {}

/** The new keys if there are any, and otherwise the keys and passwords that the inputs were opened with. */
async function slots(flags: Flags): Promise<CreateOptions> {
  if (!flags.encrypt) return {};
  if (hasNewKeys(flags)) return slotsFromNewKeys(flags);
  const { key, password } = await givenCredentials(flags);
  if (key.length + password.length > 0) return slotsFromKeys(flags);
  throw new CommandError(
    "say how to encrypt the merged archive",
    "give --new-password, --new-key-file or --recipient, or else --no-encrypt",
  );
}

async function merge(locations: string[], flags: Flags): Promise<void> {
  if (!flags.encrypt && hasNewKeys(flags)) throw new CommandError("--no-encrypt cannot go with new keys");
  const target = outputTarget(flags);
  const options = await newArchiveOptions(flags);
  const archives: Archive[] = [];
  for (const location of locations) archives.push(await openArchiveArgument(location, flags));
  const { commit, size, threads, conflicts } = await mergeArchives(archives, target, {
    ...{ ...options, ...(await slots(flags)), thin: flags.thin, prefer: flags.prefer },
    onProgress: progressBar("merging", flags),
  }).catch((error) => {
    if (!(error instanceof MergeConflictError)) throw error;
    for (const path of error.paths) say(`tuckbox: conflict: ${path}`);
    throw withHint(error, "--prefer first or --prefer last settles conflicts");
  });
  if (flags.thin && hasNewKeys(flags) && archives.some(({ header }) => header.cipher !== "none")) {
    warn("the content stays in the inputs, so reading it takes their keys as well as the new one");
  }
  for (const path of conflicts) warn(`${path} differs between the inputs; kept the ${flags.prefer}`);
  await report(
    flags,
    { size, threads, commit: commitJson(commit), conflicts },
    `merged ${count(archives.length, "archive")}, ${count(commit.entries, "entry")}, into ${formatSize(size)}`,
  );
}

export function define(command: Command): void {
  command
    .summary("join archives into a new one")
    .description(
      "Join archives into a new one. Unless new keys are given, it gets the keys and passwords that opened them.",
    )
    .argument("<archives...>", "paths or URLs")
    .option("--thin", "copy no content: the result needs every input beside it")
    .addOption(new Option("--prefer <input>", "which input wins where paths conflict").choices(["first", "last"]))
    .action(merge);
  addNewArchiveOptions(command);
  addReportOptions(command);
  addOpenOptions(command);
  addGroup(command, "New keys:", newKeyOptions());
  examples(command, "tuckbox merge east.tuck west.tuck -o all.tuck --key-file data.key");
}
