import { addPaths } from "@tuckbox/fs";
import type { Archive } from "@tuckbox/reader";
import { createArchive } from "@tuckbox/writer";
import type { Command } from "commander";
import { CommandError } from "../failure.js";
import { addGroup, addReportOptions, examples, report } from "../flags.js";
import { addInputOptions, type InputFlags, readInputs } from "../inputs.js";
import { commitJson, issueJson } from "../json.js";
import { addRemoteOptions, type OpenFlags, openArchiveArgument, trustOptions } from "../open.js";
import { progressBar } from "../progress.js";
import { count, formatSize } from "../units.js";
import { collect } from "../values.js";
import { addCreateOptions, type CreateFlags, createOptions, isStdout, outputTarget } from "../writing.js";

interface Flags extends OpenFlags, CreateFlags, InputFlags {}

async function pack(named: string[], flags: Flags): Promise<void> {
  if (flags.identity && !flags.base) {
    throw new CommandError("an identity only decrypts", "to encrypt for it, give its public key as --recipient");
  }
  if ((flags.signer || flags.expectCommit) && !flags.base)
    throw new CommandError(
      "--signer and --expect-commit check a parent, so they need --base",
      "--sign signs the new archive",
    );
  const target = outputTarget(flags);
  const [inputs, inputOptions] = await readInputs(named, flags);
  const options = await createOptions(flags);
  const base: Archive[] = [];
  for (const parent of flags.base ?? []) {
    base.push(
      await openArchiveArgument(parent, { ...flags, allowUnencrypted: flags.allowUnencrypted || !flags.encrypt }),
    );
  }

  await using writer = await createArchive(target, { ...options, base, dedup: flags.dedup });
  const { stored, bytes, issues } = await addPaths(writer, inputs, {
    ...inputOptions,
    omit: isStdout(flags.output) ? ["/dev/stdout"] : [],
    onProgress: progressBar("packing", flags),
  });
  const { commit, size, threads } = await writer.finish();
  await report(
    flags,
    { stored, bytes, size, threads, commit: commitJson(commit), issues: issues.map(issueJson) },
    `packed ${count(stored, "entry")}, ${formatSize(bytes)}, into ${formatSize(size)}`,
  );
}

export function define(command: Command): void {
  command
    .description("make an archive of files and directories")
    .argument("[inputs...]", "files and directories; one outside the working directory keeps only its last name")
    .option("--base <archive>", "make a thin archive, with only what this one lacks", collect)
    .action(pack);
  addInputOptions(command);
  addCreateOptions(command);
  addReportOptions(command);
  addGroup(
    command,
    "Trust in a parent:",
    trustOptions().filter(({ long }) => long !== "--base"),
  );
  addRemoteOptions(command);
  examples(
    command,
    "tuckbox pack photos -o photos.tuck --password",
    "tuckbox pack -C site . --exclude '*.log' -o site.tuck --no-encrypt",
    "tuckbox pack data -o s3://bucket/data.tuck --recipient age1... --parity 5%",
    "tuckbox pack data -o tuesday.tuck --base monday.tuck --key-file data.key",
  );
}
