import { readHeader } from "@tuckbox/reader";
import { type VacuumOptions, vacuumArchive } from "@tuckbox/writer";
import { type Command, Option } from "commander";
import {
  addChangeOptions,
  addResignOptions,
  type ChangeFlags,
  changeOptions,
  explainChange,
  warnOfDroppedSigners,
} from "../changing.js";
import { hasNewKeys, type NewKeyFlags, newKeyOptions, slotsFromNewKeys } from "../credentials.js";
import { CommandError, codeOf, withHint } from "../failure.js";
import { addGroup, addReportOptions, examples, report } from "../flags.js";
import { warn } from "../messages.js";
import { accessOptions } from "../open.js";
import { progressBar } from "../progress.js";
import { describeSlot, numberSlots } from "../slots.js";
import { count, formatSize } from "../units.js";
import { parseCount } from "../values.js";
import { addStorageOptions, cipherOption, type StorageFlags, storageOptions } from "../writing.js";

interface Flags
  extends ChangeFlags,
    StorageFlags,
    NewKeyFlags,
    Pick<VacuumOptions, "keep" | "flatten" | "dryRun" | "force"> {
  rekey?: boolean;
  cipher?: NonNullable<VacuumOptions["rekey"]>["cipher"];
}

function refusalHint(error: unknown): string | undefined {
  if (codeOf(error) === "ERR_CONFLICT") return "run tuckbox vacuum --flatten on those first, or give --force";
  if (codeOf(error) === "ERR_TRUNCATED" && /force/.test((error as Error).message)) return "--force drops them";
  if (codeOf(error) === "ERR_USAGE" && /is thin/.test((error as Error).message)) return "give --flatten, or --force";
  return undefined;
}

async function vacuum(path: string, flags: Flags): Promise<void> {
  const { keep, flatten, dryRun, force, cipher } = flags;
  if (!flags.rekey && (hasNewKeys(flags) || cipher || flags.kdf)) {
    throw new CommandError(
      "new keys and --cipher need --rekey",
      "tuckbox keys add adds a key without encrypting again",
    );
  }
  const options = await changeOptions(path, flags);
  const rekey = flags.rekey ? { ...(await slotsFromNewKeys(flags)), cipher } : undefined;
  const droppedSlots = rekey ? numberSlots((await readHeader(path, accessOptions(flags))).slots) : [];
  const result = await vacuumArchive(path, {
    ...{ ...options, ...storageOptions(flags), keep, flatten, dryRun, force, rekey },
    onProgress: progressBar("rewriting", flags),
  }).catch((error) => {
    const advice = refusalHint(error);
    return advice ? Promise.reject(withHint(error, advice)) : explainChange(path, flags)(error);
  });

  const dropped = dryRun ? "would drop" : "dropped";
  const needsForce = dryRun && !force ? " (that takes --force)" : "";
  for (const slot of droppedSlots) warn(`${dropped} slot ${slot.number}: ${describeSlot(slot)}`);
  if (result.tailLength > 0)
    warn(`${dropped} ${count(result.tailLength, "byte")} after the last whole commit${needsForce}`);
  for (const child of result.children) warn(`${child} ${dryRun ? "would lose" : "has lost"} its parent${needsForce}`);
  if (result.skippedBytes > 0)
    warn(`${dropped} ${count(result.skippedBytes, "byte")} that earlier commits had passed over`);
  if (result.unchecked.length > 0) {
    const outcome = dryRun ? "would lose" : "has lost";
    warn(`could not open ${result.unchecked.join(", ")}; any that builds on this archive ${outcome} its parent`);
  }
  warnOfDroppedSigners(result.droppedSigners, dryRun ? "would be" : "is");
  const { sizeBefore, sizeAfter, commitsKept, commitsDropped } = result;
  await report(
    flags,
    { ...result, droppedSlots },
    `${dryRun ? "would keep" : "kept"} ${count(commitsKept, "commit")} of ${commitsKept + commitsDropped}; ` +
      `${formatSize(sizeBefore)} to ${formatSize(sizeAfter)}` +
      (sizeAfter < sizeBefore ? `, ${formatSize(sizeBefore - sizeAfter)} less` : ""),
  );
}

export function define(command: Command): void {
  command
    .summary("rewrite an archive without its old commits")
    .description(
      "Rewrite an archive without its old commits. It gets a new id, so thin archives that build on it can no longer be read: flatten those first.",
    )
    .argument("<archive>", "a path")
    .option("--keep <count>", "how many of the newest commits to keep (default: 1)", parseCount)
    .option("--flatten", "copy in what a thin archive takes from its parents")
    .option("-n, --dry-run", "write nothing, and tell what would be reclaimed")
    .option("--force", "go on although that drops a tail, cuts off thin archives, or rekeys one")
    .action(vacuum);
  addReportOptions(command);
  addStorageOptions(command);
  addChangeOptions(command);
  addResignOptions(command);
  const rekey = new Option("--rekey", "encrypt under a new master key, for the new keys only");
  addGroup(command, "New keys:", [rekey, ...newKeyOptions(), cipherOption()]);
  examples(
    command,
    "tuckbox vacuum photos.tuck --keep 3 --dry-run",
    "tuckbox vacuum data.tuck --key-file old.key --rekey --new-key-file new.key",
  );
}
