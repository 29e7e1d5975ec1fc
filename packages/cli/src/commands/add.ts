import { type AddPathsResult, addPaths } from "@tuckbox/fs";
import type { ArchiveWriter } from "@tuckbox/writer";
import { type Command, Option } from "commander";
import { addChangeOptions, addResignOptions, type ChangeFlags, commitChange, openWriter } from "../changing.js";
import { CommandError } from "../failure.js";
import { addReportOptions, examples, report } from "../flags.js";
import { addInputOptions, type InputFlags, readInputs } from "../inputs.js";
import { issueJson } from "../json.js";
import { progressBar } from "../progress.js";
import { count, formatSize } from "../units.js";
import { takeStdin } from "../user-files.js";
import { addStorageOptions, messageOption, type StorageFlags, sourceDate, storageOptions } from "../writing.js";

interface Flags extends ChangeFlags, InputFlags, StorageFlags {
  name?: string;
  sync?: boolean;
  rehash?: boolean;
}

type Adder = (writer: ArchiveWriter) => Promise<AddPathsResult>;

function stdinAdder(name: string, named: string[], flags: Flags): Adder {
  if (named.some((input) => input !== "-"))
    throw new CommandError("--name stores standard input, so it takes no other input");
  const stdin = takeStdin("--name");
  return async (writer) => {
    const onProgress = progressBar("adding", flags);
    let bytes = 0;
    async function* counted(): AsyncGenerator<Uint8Array> {
      for await (const piece of stdin) {
        bytes += piece.length;
        onProgress?.({ bytes, entries: 0 });
        yield piece;
      }
    }
    await writer.add(name.replace(/^(\.\/)+/, ""), counted(), {
      mtimeNs: sourceDate() ?? BigInt(Date.now()) * 1_000_000n,
    });
    return { stored: 1, bytes, unchanged: 0, removed: 0, issues: [] };
  };
}

async function pathsAdder(named: string[], flags: Flags): Promise<Adder> {
  const [inputs, options] = await readInputs(named, flags);
  const { sync, rehash } = flags;
  return (writer) => addPaths(writer, inputs, { ...options, sync, rehash, onProgress: progressBar("adding", flags) });
}

async function add(path: string, named: string[], flags: Flags): Promise<void> {
  const addTo = flags.name === undefined ? await pathsAdder(named, flags) : stdinAdder(flags.name, named, flags);
  await using writer = await openWriter(path, flags, { ...storageOptions(flags), dedup: flags.dedup });
  const { issues, ...added } = await addTo(writer);
  const { json, outcome } = await commitChange(writer);
  await report(
    flags,
    { ...added, ...json, issues: issues.map(issueJson) },
    `added ${count(added.stored, "entry")}, ${formatSize(added.bytes)}` +
      (added.removed > 0 ? `; removed ${added.removed}` : "") +
      (added.unchanged > 0 ? `; ${added.unchanged} unchanged` : "") +
      `; ${outcome}`,
  );
}

export function define(command: Command): void {
  const forFiles = ["sync", "rehash", "directory", "filesFrom", "include", "exclude", "excludeFrom", "noCompress"];
  command
    .description("add or update files, as a new commit")
    .argument("<archive>", "a path")
    .argument("[inputs...]", "files and directories")
    .addOption(new Option("--name <path>", "store standard input at this path").conflicts(forFiles))
    .option("--sync", "also remove the entries that have gone from the given directories")
    .option("--rehash", "read every file, even one that seems unchanged")
    .addOption(messageOption())
    .action(add);
  addReportOptions(command);
  addInputOptions(command);
  addStorageOptions(command);
  addChangeOptions(command);
  addResignOptions(command);
  examples(
    command,
    "tuckbox add photos.tuck photos --sync -m 'after the holiday'",
    "pg_dump shop | tuckbox add data.tuck --name shop.sql --key-file data.key",
  );
}
