// The flags that say which files go into an archive.
import { isAbsolute } from "node:path";
import { decodeTextFile } from "@tuckbox/crypto";
import { bytesToPath } from "@tuckbox/format";
import type { AddPathsOptions } from "@tuckbox/fs";
import { type Command, Option } from "commander";
import { exists } from "./argv.js";
import { CommandError } from "./failure.js";
import { addGroup } from "./flags.js";
import { signal } from "./lifetime.js";
import { reportIssue, warn } from "./messages.js";
import { readUserFiles } from "./user-files.js";
import { collect } from "./values.js";
import { sourceDate } from "./writing.js";

export interface FilterFlags {
  include?: string[];
  exclude?: string[];
  excludeFrom?: string[];
}

export interface InputFlags extends FilterFlags {
  directory?: string;
  filesFrom?: string[];
  null?: boolean;
  noCompress?: string[];
  dedup: boolean;
}

const notUtf8 = /\p{Surrogate}/u;
const longestList = 2 ** 29 - 2 ** 10;

export function filterOptions(): Option[] {
  return [
    new Option("--include <pattern>", "take only what matches (gitignore syntax)").argParser(collect),
    new Option("--exclude <pattern>", "leave out what matches").argParser(collect),
    new Option("--exclude-from <path>", "read patterns to exclude from a file").argParser(collect),
  ];
}

function once(directory: string, earlier?: string): string {
  if (earlier === undefined) return directory;
  throw new CommandError("-C can be given only once; it holds for all inputs");
}

export function addInputOptions(command: Command): void {
  const noCompress = new Option("--no-compress <pattern>", "store what matches without compression").argParser(collect);
  // commander would take this for the negation of a --compress.
  noCompress.negate = false;
  addGroup(command, "Inputs:", [
    new Option("-C, --directory <dir>", "take the inputs relative to this directory").argParser(once),
    new Option("-T, --files-from <path>", "read inputs from a file, one a line; - is standard input").argParser(
      collect,
    ),
    new Option("-0, --null", "the names in --files-from end with NUL, as from find -print0"),
    ...filterOptions(),
    noCompress,
    new Option("--no-dedup", "store repeated content again"),
  ]);
}

function lines(bytes: Uint8Array): string[] {
  const text = decodeTextFile(bytes);
  if (text.includes("\0")) throw new CommandError("it holds NUL bytes; a list from find -print0 needs --null");
  return text.split("\n").filter((line) => line.trim() !== "");
}

function nullSeparated(bytes: Uint8Array): string[] {
  return bytesToPath(bytes)
    .split("\0")
    .filter((name) => name !== "");
}

export async function readFilters(flags: FilterFlags): Promise<Pick<AddPathsOptions, "include" | "exclude">> {
  const listed = await readUserFiles("--exclude-from", flags.excludeFrom, lines, longestList);
  for (const pattern of listed.flat().filter((line) => notUtf8.test(line) && !line.startsWith("#"))) {
    warn(`the pattern ${pattern} is not UTF-8, so it matches only names with those very bytes; save the file as UTF-8`);
  }
  return { include: flags.include, exclude: [...listed.flat(), ...(flags.exclude ?? [])] };
}

/** A listed name is taken as it stands, so one that is missing for a reason that cannot be seen gets it spelt out. */
function checkListed(name: string, directory = "."): void {
  const isPadded = name !== name.trim();
  if (!(isPadded || notUtf8.test(name)) || exists(isAbsolute(name) ? name : `${directory}/${name}`)) return;
  const advice = isPadded ? "spaces around a name in a list are part of it" : "save the list as UTF-8";
  throw new CommandError(`cannot read "${name}": no such file or directory`, advice, "ERR_MISSING");
}

/** The last two arguments of `addPaths`. */
export async function readInputs(named: string[], flags: InputFlags): Promise<[string[], AddPathsOptions]> {
  if (named.length === 0 && !flags.filesFrom)
    throw new CommandError("no input was given", "name files or directories, or give --files-from");
  if (flags.null && !flags.filesFrom) throw new CommandError("--null needs --files-from");
  if (named.includes("-")) {
    throw new CommandError("- is not a file", "tuckbox add --name PATH stores standard input; a file named - is ./-");
  }
  const listed = await readUserFiles("--files-from", flags.filesFrom, flags.null ? nullSeparated : lines, longestList);
  const { directory, noCompress } = flags;
  for (const name of listed.flat()) checkListed(name, directory);
  if (named.length === 0 && listed.every((names) => names.length === 0)) warn("--files-from lists no input");
  const options = { directory, noCompress, latestMtime: sourceDate(), onIssue: reportIssue, signal };
  return [[...named, ...listed.flat()], { ...options, ...(await readFilters(flags)) }];
}
