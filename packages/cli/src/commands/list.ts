import { selectEntries } from "@tuckbox/fs";
import type { Entry } from "@tuckbox/reader";
import { type Command, Option } from "commander";
import { examples, jsonOption } from "../flags.js";
import { entryJson, printJsonArray } from "../json.js";
import { addOpenOptions, type OpenFlags } from "../open.js";
import { addSeriesOptions, archiveOrRepositoryHelp, openArchiveOrSnapshot } from "../repository/detect.js";
import { print, writeText } from "../stdout.js";
import { isTerminal } from "../terminal.js";
import { formatTime } from "../units.js";

interface Flags extends OpenFlags {
  long?: boolean;
  null?: boolean;
  json?: boolean;
}

function formatMode({ type, mode }: Entry): string {
  const kind = { file: "-", directory: "d", symlink: "l" }[type];
  if (mode === undefined) return kind + (type === "symlink" ? "rwxrwxrwx" : "?????????");
  let text = kind;
  for (const [index, special] of ["sS", "sS", "tT"].entries()) {
    const bits = mode >> (6 - 3 * index);
    const execute = mode & (0o4000 >> index) ? special : "x-";
    text += (bits & 4 ? "r" : "-") + (bits & 2 ? "w" : "-") + execute[bits & 1 ? 0 : 1];
  }
  return text;
}

function longLine(entry: Entry): string {
  const owner = entry.uid === undefined ? "-" : `${entry.uid}/${entry.gid}`;
  const time = entry.mtimeNs === undefined ? "-" : formatTime(entry.mtimeNs);
  const link = entry.target === undefined ? "" : ` -> ${entry.target}`;
  return `${formatMode(entry)} ${owner.padEnd(9)} ${String(entry.size).padStart(11)} ${time.padEnd(19)} ${entry.path}${link}`;
}

async function list(location: string, paths: string[], flags: Flags): Promise<void> {
  await using archive = await openArchiveOrSnapshot(location, flags);
  const entries = selectEntries(archive, paths);
  if (flags.json) return await printJsonArray(entries, entryJson);
  for await (const entry of entries) {
    const line = flags.long ? longLine(entry) : entry.path;
    const writing = flags.null && !isTerminal(1) ? writeText(`${line}\0`) : print(line);
    if (writing) await writing;
  }
}

export function define(command: Command): void {
  command
    .description("list the entries of an archive")
    .argument("<archive>", archiveOrRepositoryHelp)
    .argument("[paths...]", "paths in the archive, or patterns (default: everything)")
    .option("-l, --long", "show mode, owner, size and time too")
    .addOption(new Option("-0, --null", "end each line with NUL, for xargs -0").conflicts("json"))
    .addOption(jsonOption())
    .action(list);
  addOpenOptions(command);
  addSeriesOptions(command);
  examples(command, "tuckbox list -l photos.tuck", "tuckbox list photos.tuck '*.jpg' --at 3 --json");
}
