// The archive argument of every command that reads one.
import type { Credentials } from "@tuckbox/crypto";
import { parsePublicKey } from "@tuckbox/crypto/internal";
import type { Limits } from "@tuckbox/format";
import {
  type AccessOptions,
  type Archive,
  type CommitSelector,
  type HeaderInfo,
  type OpenOptions,
  openArchive,
  readHeader,
  type Source,
} from "@tuckbox/reader";
import { holdSource } from "@tuckbox/reader/internal";
import { type Command, Option } from "commander";
import { givenCredentials, hasSecrets, type KeyFlags, keyOptions, promptPassword } from "./credentials.js";
import { CommandError, codeOf, withHint } from "./failure.js";
import { addGroup } from "./flags.js";
import { signal } from "./lifetime.js";
import { isTerminal } from "./terminal.js";
import { readUserFile, takeStdin } from "./user-files.js";
import { collect, parseCommit, parseCount, parseDuration, parseLimit } from "./values.js";

export interface AccessFlags {
  limit?: Partial<Limits>;
  header?: string[];
  timeout?: number;
  retries?: number;
}

export interface OpenFlags extends KeyFlags, AccessFlags {
  at?: CommitSelector;
  signer?: string[];
  expectCommit?: string;
  base?: string[];
  allowUnencrypted?: boolean;
  ignoreCase?: boolean;
  jobs?: number;
}

export const archiveHelp = "a path, an https://, s3:// or az:// URL, or - for standard input";

export function limitOption(): Option {
  return new Option("--limit <name=value>", "change a limit, such as totalSize=10G").argParser(parseLimit);
}

/** What has to hold of the commit that is read or built on, and where its parents are. */
export function trustOptions(): Option[] {
  return [
    new Option("--signer <path>", "refuse a commit that this public key (PEM file or hex) has not signed").argParser(
      collect,
    ),
    new Option("--expect-commit <hash>", "refuse any commit but this one"),
    new Option("--base <archive>", "a parent of a thin archive, if it is not beside it").argParser(collect),
    new Option("--allow-unencrypted", "accept an unencrypted archive although a key is given"),
    limitOption(),
  ];
}

export function addRemoteOptions(command: Command): void {
  addGroup(command, "URLs:", [
    new Option("-H, --header <name:value>", "send an HTTP header").argParser(collect),
    new Option("--timeout <time>", "give a request up after so long without data (default: 30s)").argParser(
      parseDuration,
    ),
    new Option("--retries <count>", "how often to repeat a failed request (default: 5)").argParser(parseCount),
  ]);
}

/** All the flags that `openArchiveArgument` reads. */
export function addOpenOptions(command: Command): void {
  addGroup(command, "Keys:", keyOptions());
  const at = new Option("--at <commit>", "the commit to read, by number, hash or date (default: the newest)");
  addGroup(command, "Commit and trust:", [at.argParser(parseCommit), ...trustOptions()]);
  addRemoteOptions(command);
}

function parseHeader(text: string): [string, string] {
  const match = /^([\w!#$%&'*+.^`|~-]+):[ \t]*([\t -~\xa0-\xff]*)$/.exec(text);
  // The text is left out of the message, as it is likely to hold a token.
  if (!match) throw new CommandError('--header takes "Name: value", on one line');
  return [match[1], match[2]];
}

export function accessOptions({ limit, header, timeout, retries }: AccessFlags): AccessOptions {
  return { limits: limit, request: { headers: header?.map(parseHeader), timeout, retries }, signal };
}

const sources = new Map<string, Source>();

/** The bytes of an archive argument. Each is opened once, and stays open until the process ends. */
export async function openSourceArgument(location: string, flags: AccessFlags): Promise<Source> {
  let source = sources.get(location);
  if (source) return source;
  if (location === "") throw new CommandError("the archive's path is empty");
  if (location !== "-") ({ source } = await holdSource(location, { ...accessOptions(flags).request, signal }));
  else if (isTerminal(0))
    throw new CommandError("standard input is a terminal", "pipe an archive in, or give its path");
  else source = await (await import("@tuckbox/storage/node")).spool(takeStdin("the archive"), { signal });
  sources.set(location, source);
  return source;
}

/** The credentials for one archive. A password is asked for if one is missing and could help. */
async function credentialsFor(source: Source, flags: OpenFlags): Promise<Credentials> {
  const given = await givenCredentials(flags);
  if (hasSecrets(given) && !given.ask && !flags.allowUnencrypted) return given;
  const { cipher, slots } = await readHeader(source, accessOptions(flags));
  if (cipher === "none") {
    if (flags.allowUnencrypted || !given.ask) return {};
    throw new CommandError("--password was given but the archive is not encrypted", undefined, "ERR_NOT_ENCRYPTED");
  }
  if ((given.ask || !hasSecrets(given)) && slots.some(({ type }) => type === "argon2id" || type === "pbkdf2")) {
    given.password.push(await promptPassword(`Password for ${source.name}`, false));
    given.ask = false;
  }
  return given;
}

/** The header, if that is all that can be read: the archive is encrypted, and no flag gives or calls for a key. */
export async function lockedHeader(source: Source, flags: OpenFlags): Promise<HeaderInfo | undefined> {
  const given = await givenCredentials(flags);
  if (hasSecrets(given) || given.ask || flags.signer || flags.expectCommit !== undefined || flags.at !== undefined) {
    return undefined;
  }
  const header = await readHeader(source, accessOptions(flags)).catch((error) => {
    throw explainOpening(error, source);
  });
  return header.cipher === "none" ? undefined : header;
}

let signers: Promise<Uint8Array[]> | undefined;

function readSigner(given: string): Uint8Array | Promise<Uint8Array> {
  return /^[\da-f]{64}$/i.test(given) ? parsePublicKey(given) : readUserFile("--signer", given, parsePublicKey);
}

/** What the libraries need to open `source` as the flags say. */
export async function openOptions(source: Source, flags: OpenFlags): Promise<OpenOptions> {
  const { at, expectCommit, base, ignoreCase, jobs } = flags;
  signers ??= flags.signer && Promise.all(flags.signer.map(readSigner));
  const signer = flags.signer && (await signers);
  const { key, password, identity } = await credentialsFor(source, flags);
  return {
    ...accessOptions(flags),
    key,
    password,
    identity,
    at,
    expectCommit,
    signer,
    volumes: base,
    ignoreCase,
    jobs,
  };
}

/** The codes that damage can cause while an archive is opened. */
export function maybeDamage(error: unknown): boolean {
  return /^ERR_(FORMAT|CHECKSUM|TRUNCATED|AUTHENTICATION|COMPRESSION)$/.test(codeOf(error) ?? "");
}

/** Makes an error from opening an archive say which one, and what to try. */
export function explainOpening(error: unknown, source: Source): unknown {
  if (!(error instanceof Error) || signal.aborted) return error;
  if (!` ${error.message} `.replace(/[:;,] /g, " ").includes(` ${source.name} `) && codeOf(error) !== "ERR_USAGE") {
    error.message = `${source.name}: ${error.message}`;
  }
  if (maybeDamage(error)) return withHint(error, "if it is a damaged archive, tuckbox verify tells what can be done");
  if (codeOf(error) !== "ERR_NOT_ENCRYPTED") return error;
  return withHint(
    error,
    `${process.env.TUCKBOX_PASSWORD ? "TUCKBOX_PASSWORD is set; " : ""}--allow-unencrypted accepts it`,
  );
}

/** Opens an archive as the flags say. A tail draws a warning and exit code 1, unless the caller reports it itself. */
export async function openArchiveArgument(location: string, flags: OpenFlags, warnOfTail = true): Promise<Archive> {
  const source = await openSourceArgument(location, flags);
  let archive: Archive;
  try {
    archive = await openArchive(source, await openOptions(source, flags));
  } catch (error) {
    throw explainOpening(error, source);
  }
  if (warnOfTail && archive.tailLength > 0) {
    await (await import("./tail.js")).reportTail(location, source, archive.tailLength);
  }
  return archive;
}
