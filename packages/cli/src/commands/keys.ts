import type { SlotInfo } from "@tuckbox/reader";
import { snapshotOf } from "@tuckbox/reader/internal";
import { type ChangeKeysOptions, changeKeys } from "@tuckbox/writer";
import type { Command } from "commander";
import { addChangeOptions, type ChangeFlags, changeOptions, explainChange } from "../changing.js";
import { type NewKeyFlags, newKeyOptions, slotsFromNewKeys } from "../credentials.js";
import { addGroup, addReportOptions, examples, jsonOption, report } from "../flags.js";
import { printJsonArray } from "../json.js";
import { say, warn } from "../messages.js";
import { addOpenOptions, lockedHeader, type OpenFlags, openArchiveArgument, openSourceArgument } from "../open.js";
import { progressBar } from "../progress.js";
import { archiveOrRepositoryHelp, isRepositoryArgument } from "../repository/detect.js";
import { describeSlot, numberSlots } from "../slots.js";
import { print } from "../stdout.js";
import { count } from "../units.js";
import { parseCount } from "../values.js";

/** The slots, and the place of the one that the given key opens. */
async function readSlots(location: string, flags: OpenFlags): Promise<[SlotInfo[], number | undefined]> {
  if (await isRepositoryArgument(location, flags))
    return (await import("../repository/reports.js")).repositorySlots(location, flags);
  const header = await lockedHeader(await openSourceArgument(location, flags), flags);
  if (header) return [header.slots, undefined];
  await using archive = await openArchiveArgument(location, flags);
  return [archive.header.slots, snapshotOf(archive).log.unlocked.slot];
}

async function list(location: string, flags: OpenFlags & { json?: boolean }): Promise<void> {
  const [found, opened] = await readSlots(location, flags);
  const slots = numberSlots(found).map((slot, index) => ({ ...slot, opened: index === opened }));
  if (flags.json) return printJsonArray(slots, (slot) => slot);
  if (slots.length === 0) say("the archive is not encrypted, so it has no key slots");
  for (const slot of slots) await print(`${slot.number}  ${describeSlot(slot)}${slot.opened ? "  (yours)" : ""}`);
}

async function change(path: string, flags: ChangeFlags, options: ChangeKeysOptions, summary: string): Promise<void> {
  const onProgress = progressBar("copying", flags);
  await using before = await openArchiveArgument(path, flags);
  const slots = await changeKeys(path, { ...options, onProgress }).catch(explainChange(path, flags));
  if ((await before.volumes()).length > 0)
    warn("the archive is thin, and its parents keep their own keys; reading takes one of those too");
  await report(flags, { slots: numberSlots(slots) }, `the archive now has ${count(slots.length, "slot")}${summary}`);
}

async function add(path: string, flags: ChangeFlags & NewKeyFlags): Promise<void> {
  if (await isRepositoryArgument(path, flags)) {
    const { changeRepositorySlots } = await import("../repository/reports.js");
    return changeRepositorySlots(path, flags, async () => ({ add: await slotsFromNewKeys(flags) }));
  }
  const options = await changeOptions(path, flags);
  await change(path, flags, { ...options, add: await slotsFromNewKeys(flags) }, "");
}

async function remove(path: string, numbers: number[], flags: ChangeFlags): Promise<void> {
  if (await isRepositoryArgument(path, flags)) {
    const { changeRepositorySlots } = await import("../repository/reports.js");
    return changeRepositorySlots(path, flags, async () => ({ remove: numbers.map((number) => number - 1) }));
  }
  const options = { ...(await changeOptions(path, flags)), remove: numbers.map((number) => number - 1) };
  await change(path, flags, options, "; to shut out someone who had a removed key, use vacuum --rekey");
}

export function define(command: Command): void {
  command.description("list, add or remove key slots, without encrypting again");
  const listing = command
    .command("list")
    .description("list the slots; given a key, mark the one that it opens")
    .argument("<archive>", archiveOrRepositoryHelp)
    .addOption(jsonOption())
    .action(list);
  addOpenOptions(listing);
  const adding = command
    .command("add")
    .description("add a slot for each new key; without one, ask for a new password")
    .argument("<archive>", "a path, or a backup repository")
    .action(add);
  addGroup(adding, "New keys:", newKeyOptions());
  const removing = command
    .command("remove")
    .description("remove slots, though never the last")
    .argument("<archive>", "a path, or a backup repository")
    .argument("<slots...>", "their numbers in keys list", (text, earlier: number[] = []) => [
      ...earlier,
      parseCount(text),
    ])
    .action(remove);
  for (const changing of [adding, removing]) {
    addReportOptions(changing);
    addChangeOptions(changing);
  }
  examples(
    command,
    "tuckbox keys list data.tuck",
    "tuckbox keys add data.tuck --key-file data.key --new-password",
    "tuckbox keys remove data.tuck 1 --password",
  );
}
