import { bytesToPath } from "@tuckbox/format";
import type { Command } from "commander";
import { examples } from "../flags.js";
import { signal } from "../lifetime.js";
import { addOpenOptions, type OpenFlags } from "../open.js";
import { addSeriesOptions, archiveOrRepositoryHelp, openArchiveOrSnapshot } from "../repository/detect.js";
import { writeBytes, writeText } from "../stdout.js";
import { escapeText, isTerminal } from "../terminal.js";
import { parseSize } from "../values.js";

interface Flags extends OpenFlags {
  offset?: number;
  length?: number;
}

/** Up to here a file is read in one piece, which spares loading the web streams. */
const smallFile = 2 ** 20;

/** Shows text with its control characters escaped. A character or a CRLF that a piece cuts in two waits for the next. */
async function show(pieces: AsyncIterable<Uint8Array> | Uint8Array[]): Promise<void> {
  let held = "";
  for await (const piece of pieces) {
    const text = held + Buffer.from(piece).toString("latin1");
    held = /(\r|[\xc0-\xff][\x80-\xbf]{0,2})$/.exec(text.slice(-3))?.[0] ?? "";
    await writeText(escapeText(bytesToPath(Buffer.from(text.slice(0, text.length - held.length), "latin1"))));
  }
  await writeText(escapeText(bytesToPath(Buffer.from(held, "latin1"))));
}

async function cat(location: string, path: string, flags: Flags): Promise<void> {
  await using archive = await openArchiveOrSnapshot(location, flags);
  const entry = await archive.entry(path.replace(/^(\.?\/)+/, ""));
  const range = { offset: flags.offset, length: flags.length, signal };
  const isSmall = Math.min(entry.size, flags.length ?? entry.size) <= smallFile;
  const pieces = isSmall ? [await archive.read(entry, range)] : archive.stream(entry, range);
  if (isTerminal(1)) await show(pieces);
  else for await (const piece of pieces) await writeBytes(piece);
}

export function define(command: Command): void {
  command
    .description("write one file, or a range of it, to standard output")
    .argument("<archive>", archiveOrRepositoryHelp)
    .argument("<path>", "the file's path in the archive")
    .option("--offset <size>", "start at this byte", parseSize)
    .option("--length <size>", "write at most so many bytes", parseSize)
    .option("--ignore-case", "if no path matches exactly, take one that differs only in case")
    .action(cat);
  addOpenOptions(command);
  addSeriesOptions(command);
  examples(
    command,
    "tuckbox cat site.tuck config.json",
    "tuckbox cat https://example.com/data.tuck video.mp4 --offset 1G --length 4K --key-file data.key",
  );
}
