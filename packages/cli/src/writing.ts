// The flags of the commands that write archives, and what they stand for.
import { lstatSync } from "node:fs";
import { loadSigner } from "@tuckbox/crypto/internal";
import { existsError, toFsPath } from "@tuckbox/storage/internal";
import type { CodecName, CreateOptions, SinkTarget, StorageOptions } from "@tuckbox/writer";
import { type Command, Option } from "commander";
import { type KeyFlags, keyOptions, type RecipientFlags, recipientOptions, slotsFromKeys } from "./credentials.js";
import { CommandError } from "./failure.js";
import { addGroup, jobsOption, type ReportFlags } from "./flags.js";
import { signal } from "./lifetime.js";
import { writeBytes } from "./stdout.js";
import { isTerminal } from "./terminal.js";
import { readUserFiles } from "./user-files.js";
import { collect, parseInteger, parsePercent, parseSize } from "./values.js";

export interface StorageFlags extends Omit<StorageOptions, "codec"> {
  compression?: CodecName;
}

export interface CommitFlags {
  message?: string;
  sign?: string[];
}

export interface OutputFlags extends ReportFlags {
  output: string;
  overwrite?: boolean;
}

export interface CreateFlags extends OutputFlags, KeyFlags, RecipientFlags, StorageFlags, CommitFlags {
  encrypt: boolean;
  cipher?: CreateOptions["cipher"];
  reproducible?: boolean;
}

export function addStorageOptions(command: Command): void {
  const codecs = ["zstd", "lz4", "deflate", "brotli", "snappy", "none"];
  addGroup(command, "Storage:", [
    new Option("--preset <name>", "trade speed against size").choices(["fast", "balanced", "small"]),
    new Option("--compression <codec>", "the codec; zstd for a new archive").choices(codecs),
    new Option("--level <number>", "the compression level, on the codec's own scale").argParser(parseInteger),
    new Option("--block-size <size>", "4K to 64M; 640K for a new archive").argParser(parseSize),
    new Option("--parity <percent>", "add parity, such as 5%, from which repair mends damage").argParser(parsePercent),
    new Option("--pad", "hide the exact lengths of blocks"),
    jobsOption(),
  ]);
}

export function storageOptions(flags: StorageFlags): StorageOptions {
  const { preset, compression, level, blockSize, parity, pad, jobs } = flags;
  return { preset, codec: compression, level, blockSize, parity, pad, jobs };
}

export function messageOption(): Option {
  return new Option("-m, --message <text>", "a message for the commit");
}

export function signOption(): Option {
  return new Option("--sign <path>", "sign with the Ed25519 private key in this PEM file").argParser(collect);
}

export function cipherOption(): Option {
  return new Option("--cipher <name>", "aes-256-gcm for a new archive").choices(["aes-256-gcm", "chacha20-poly1305"]);
}

/** SOURCE_DATE_EPOCH, in nanoseconds. */
export function sourceDate(): bigint | undefined {
  const text = process.env.SOURCE_DATE_EPOCH;
  if (!text) return undefined;
  if (!/^-?\d+$/.test(text))
    throw new CommandError(`SOURCE_DATE_EPOCH must be a whole number of seconds, not "${text}"`);
  return BigInt(text) * 1_000_000_000n;
}

export async function commitOptions(flags: CommitFlags): Promise<Pick<CreateOptions, "message" | "sign" | "time">> {
  const sign = await readUserFiles("--sign", flags.sign, (bytes) => loadSigner(bytes).then(() => bytes));
  return { message: flags.message, sign, time: sourceDate() };
}

export function addOutputOptions(command: Command): void {
  command
    .requiredOption("-o, --output <archive>", "a path, an s3:// or az:// URL, or - for standard output")
    .option("--overwrite", "replace the output if it exists");
}

/** The flags of a new archive, less its keys. */
export function addNewArchiveOptions(command: Command): void {
  addOutputOptions(command);
  command
    .addOption(messageOption())
    .addOption(signOption())
    .option("--reproducible", "write the same bytes for the same input; needs --no-encrypt");
  addStorageOptions(command);
  addGroup(command, "Keys:", [new Option("--no-encrypt", "write an archive that anyone can read"), cipherOption()]);
}

/** All the flags that `createOptions` and `outputTarget` read. */
export function addCreateOptions(command: Command): void {
  addNewArchiveOptions(command);
  addGroup(command, "Keys:", [...keyOptions(), ...recipientOptions()]);
}

export function isStdout(output: string): boolean {
  return output === "-" || output === "/dev/stdout";
}

function isFile(path: string): boolean {
  try {
    return lstatSync(toFsPath(path)).isFile();
  } catch {
    return false;
  }
}

/** Where `-o` leads. Binary data goes neither to a terminal nor into a JSON report. */
export function outputTarget({ output, json, overwrite }: OutputFlags): SinkTarget {
  if (output === "") throw new CommandError("the output's path is empty");
  if (!isStdout(output)) {
    // The sink has the last word on this. Saying it now spares typing a password in vain.
    if (!overwrite && isFile(output)) throw existsError(output);
    return output;
  }
  if (isTerminal(1)) throw new CommandError("standard output is a terminal", "redirect it, or give -o a path");
  if (json) throw new CommandError("--json and -o - both need standard output");
  const nothing = async (): Promise<void> => {};
  return { write: (parts: Uint8Array[]) => writeBytes(Buffer.concat(parts)), close: nothing, abort: nothing };
}

/** The options of a new archive, less its slots. */
export async function newArchiveOptions(flags: CreateFlags): Promise<CreateOptions> {
  const { encrypt, cipher, overwrite } = flags;
  if (encrypt && flags.reproducible) {
    throw new CommandError(
      "an encrypted archive cannot be reproducible: its key and nonces are random",
      "add --no-encrypt",
    );
  }
  if (!encrypt && (cipher || flags.kdf || flags.recipient || flags.recipientsFile)) {
    throw new CommandError("--no-encrypt cannot go with --cipher, --kdf or a recipient");
  }
  const reproducible = flags.reproducible || (!encrypt && sourceDate() !== undefined);
  return {
    ...storageOptions(flags),
    ...(await commitOptions(flags)),
    encrypt,
    cipher,
    overwrite,
    reproducible,
    signal,
  };
}

/** What `createArchive` takes. This may ask for a password. */
export async function createOptions(flags: CreateFlags): Promise<CreateOptions> {
  const options = await newArchiveOptions(flags);
  if (flags.encrypt) return { ...options, ...(await slotsFromKeys(flags)) };
  if (flags.key || flags.keyFile || flags.password || flags.passwordFile) {
    throw new CommandError("--no-encrypt cannot go with a key or a password");
  }
  return options;
}
