import type { Command } from "commander";
import { addChangeOptions, type ChangeFlags, commitChange, openWriter } from "../changing.js";
import { addReportOptions, examples, report } from "../flags.js";
import { messageOption, signOption } from "../writing.js";

async function sign(path: string, flags: ChangeFlags): Promise<void> {
  await using writer = await openWriter(path, flags);
  const { result, json } = await commitChange(writer);
  const { number, hash } = result.commit;
  await report(flags, json, `${result.changed ? "signed" : "already signed"}: commit ${number}, ${hash}`);
}

export function define(command: Command): void {
  command
    .description("sign an archive as it stands, with a new commit")
    .argument("<archive>", "a path")
    .addOption(signOption().makeOptionMandatory())
    .addOption(messageOption())
    .action(sign);
  addReportOptions(command);
  addChangeOptions(command);
  examples(
    command,
    "tuckbox sign release.tuck --sign release.pem",
    "tuckbox verify release.tuck --signer release.pem.pub",
  );
}
