// Small files that flags name: keys, passwords and lists.
import { createReadStream, fstatSync, readFileSync, statSync } from "node:fs";
import { TuckboxError } from "@tuckbox/format";
import { fileError, toFsPath, untilAborted } from "@tuckbox/storage/internal";
import { CommandError } from "./failure.js";
import { signal } from "./lifetime.js";

/** More than any key file has. It stops `--key-file /dev/urandom`, or an archive given by mistake. */
const longestKeyFile = 2 ** 20;

let stdinUser: string | undefined;

/** Standard input, which can serve only one `purpose`. */
export function takeStdin(purpose: string): NodeJS.ReadStream {
  if (stdinUser) throw new CommandError(`standard input cannot give both ${stdinUser} and ${purpose}`);
  // Node would present a directory as an empty stream.
  if (fstatSync(0).isDirectory()) throw new CommandError("standard input is a directory");
  stdinUser = purpose;
  return process.stdin;
}

async function readBytes(path: string, flag: string, longest: number): Promise<Uint8Array> {
  const isStdin = path === "-" || path === "/dev/stdin";
  const stats = isStdin ? undefined : statSync(toFsPath(path));
  if (stats?.isFile() && stats.size <= longest) return readFileSync(toFsPath(path));
  const pieces: Buffer[] = [];
  let length = 0;
  for await (const piece of isStdin ? takeStdin(flag) : createReadStream(toFsPath(path))) {
    pieces.push(piece);
    length += piece.length;
    if (length > longest) throw new CommandError(`${path} is too long to be what ${flag} takes`);
  }
  return Buffer.concat(pieces);
}

/** Reads and decodes the file that `flag` names, or stdin for `-`. Errors name the file. */
export async function readUserFile<T>(
  flag: string,
  path: string,
  decode: (bytes: Uint8Array) => T | Promise<T>,
  longest = longestKeyFile,
): Promise<T> {
  const bytes = await untilAborted(readBytes(path, flag, longest), signal).catch((error) => {
    // A secret that is given in place of its file must not end up in a log.
    const isSecret = /^([\da-f]{64}$|AGE-SECRET-KEY-|-----BEGIN)/i.test(path);
    if (isSecret) throw new CommandError(`${flag} takes the path of a file, not the key itself`);
    throw fileError(error, "read", path);
  });
  try {
    return await decode(bytes);
  } catch (error) {
    throw error instanceof TuckboxError ? new TuckboxError(error.code, `${path}: ${error.message}`) : error;
  }
}

/** The same for a flag that may be repeated. */
export async function readUserFiles<T>(
  flag: string,
  paths: string[] | undefined,
  decode: (bytes: Uint8Array) => T | Promise<T>,
  longest?: number,
): Promise<T[]> {
  const results: T[] = [];
  for (const path of paths ?? []) results.push(await readUserFile(flag, path, decode, longest));
  return results;
}
