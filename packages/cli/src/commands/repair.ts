import type { ByteRange } from "@tuckbox/format";
import { repairArchive } from "@tuckbox/parity";
import { cloudFor } from "@tuckbox/reader/internal";
import type { Command } from "commander";
import { keyOptions } from "../credentials.js";
import { CommandError } from "../failure.js";
import { addReportOptions, examples, report } from "../flags.js";
import { printJson } from "../json.js";
import { signal } from "../lifetime.js";
import { markIncomplete, warn } from "../messages.js";
import { type AccessFlags, addRemoteOptions, archiveHelp, limitOption, openSourceArgument } from "../open.js";
import { progressBar } from "../progress.js";
import { count, formatSize } from "../units.js";
import { addOutputOptions, type OutputFlags, outputTarget } from "../writing.js";

interface Flags extends OutputFlags, AccessFlags {
  partial?: boolean;
}

function describe(ranges: ByteRange[]): string {
  return `${formatSize(ranges.reduce((sum, { length }) => sum + length, 0))} in ${count(ranges.length, "place")}`;
}

async function repair(location: string, flags: Flags): Promise<void> {
  const { output, overwrite, partial } = flags;
  const given = outputTarget(flags);
  const source = await openSourceArgument(location, flags);
  const target = (await (await cloudFor(output))?.openSink(output, { overwrite })) ?? given;
  const options = { overwrite, partial, limits: flags.limit, signal, onProgress: progressBar("repairing", flags) };
  const damage = await repairArchive(source, target, options);

  const cutShort = "does not end with a commit: its end is lost, or a write to it was broken off";
  if (damage.status === "unrepairable") {
    const state = damage.lost.length > 0 ? `has ${describe(damage.lost)} that cannot be repaired` : cutShort;
    const message = `${source.name} ${state}${damage.hasParity ? "" : "; it has no parity"}`;
    if (!partial) {
      if (flags.json) await printJson(damage);
      const advice =
        "nothing was written; --partial keeps what can be mended, and unpack --salvage recovers what is whole";
      throw new CommandError(message, advice, "ERR_CHECKSUM");
    }
    warn(message);
    markIncomplete();
  } else if (damage.truncated) {
    warn(`${source.name} ${cutShort}`);
    markIncomplete();
  }
  const summaries = {
    intact: "found no damage, and wrote a copy",
    repairable: `repaired ${describe(damage.damaged)}`,
    unrepairable: "wrote a copy that is still damaged; try unpack --salvage on it",
  };
  await report(flags, damage, summaries[damage.status]);
}

export function define(command: Command): void {
  command
    .description("mend a damaged archive from its parity; no key is needed")
    .argument("<archive>", archiveHelp)
    .action(repair);
  addOutputOptions(command);
  command.option("--partial", "keep the output even if damage remains").addOption(limitOption());
  addReportOptions(command);
  addRemoteOptions(command);
  // Scripts put the same key flags before every command.
  for (const option of keyOptions()) command.addOption(option.hideHelp());
  examples(command, "tuckbox repair damaged.tuck -o mended.tuck");
}
