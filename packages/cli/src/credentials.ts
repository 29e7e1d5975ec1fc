// The flags that give keys and passwords: those that unlock an archive, and those that get a slot in one.
import {
  type Credentials,
  decodeIdentityFile,
  decodeKeyFile,
  decodePasswordFile,
  decodeRecipientsFile,
  type SlotOptions,
} from "@tuckbox/crypto";
import { Option } from "commander";
import { askForIt } from "./argv.js";
import { CommandError } from "./failure.js";
import { warn } from "./messages.js";
import { isTerminal } from "./terminal.js";
import { readUserFiles } from "./user-files.js";
import { collect } from "./values.js";

export interface KeyFlags {
  key?: string[];
  keyFile?: string[];
  password?: string[];
  passwordFile?: string[];
  identity?: string[];
}

export interface RecipientFlags {
  recipient?: string[];
  recipientsFile?: string[];
  kdf?: "argon2id" | "pbkdf2";
}

export interface NewKeyFlags extends RecipientFlags {
  newKey?: string[];
  newKeyFile?: string[];
  newPassword?: string[];
  newPasswordFile?: string[];
}

export interface GivenCredentials extends Credentials {
  key: Uint8Array[];
  password: string[];
  identity: string[];
  /** `--password` came without a value. */
  ask: boolean;
}

function repeatable(flags: string, description: string): Option {
  return new Option(flags, description).argParser(collect);
}

export function keyOptions(): Option[] {
  return [
    repeatable("--key <hex>", "a raw key of 64 hex digits"),
    repeatable("--key-file <path>", "a file with a raw key: 32 bytes or 64 hex digits"),
    repeatable("--password [value]", "a password; without a value, TUCKBOX_PASSWORD or a prompt"),
    repeatable("--password-file <path>", "a file with a password on one line"),
    repeatable("-i, --identity <path>", "a file with age identities"),
  ];
}

export function recipientOptions(): Option[] {
  return [
    repeatable("-r, --recipient <age1...>", "encrypt to an age public key"),
    repeatable("-R, --recipients-file <path>", "encrypt to the age public keys in a file"),
    new Option("--kdf <name>", "how passwords are stretched (default: argon2id)").choices(["argon2id", "pbkdf2"]),
  ];
}

export function newKeyOptions(): Option[] {
  return [
    repeatable("--new-key <hex>", "a new raw key of 64 hex digits"),
    repeatable("--new-key-file <path>", "a file with a new raw key"),
    repeatable("--new-password [value]", "a new password; without a value, a prompt"),
    repeatable("--new-password-file <path>", "a file with a new password"),
    ...recipientOptions(),
  ];
}

/** U+FFFD is what is left of bytes that were not UTF-8, and many passwords would come out the same. */
function checkPassword(password: string, origin: string): string {
  if (password === "") throw new CommandError(`${origin} is empty`);
  if (!/[\ufffd\p{Surrogate}]/u.test(password)) return password;
  throw new CommandError(`${origin} is not valid UTF-8`, "set the terminal to UTF-8, or use --password-file");
}

export async function promptPassword(question: string, twice: boolean, prefix = "--"): Promise<string> {
  const advice = `give ${prefix}password-file PATH or ${prefix}password=VALUE${prefix === "--" ? ", or set TUCKBOX_PASSWORD" : ""}`;
  return checkPassword(await (await import("./prompt.js")).askPassword(question, twice, advice), "the password");
}

async function readSecrets(flags: KeyFlags, prefix: string): Promise<GivenCredentials> {
  const typed = (flags.password ?? []).filter((password) => password !== askForIt);
  if (typed.length > 0 && isTerminal(2)) {
    warn(`other users can see a password in the arguments; prefer the prompt or ${prefix}password-file`);
  }
  const keys = (flags.key ?? []).map((hex) => {
    if (/^[\da-f]{64}$/i.test(hex)) return new Uint8Array(Buffer.from(hex, "hex"));
    throw new CommandError(`${prefix}key takes 64 hex digits`, `for a file, use ${prefix}key-file`);
  });
  const saved = await readUserFiles(`${prefix}password-file`, flags.passwordFile, decodePasswordFile);
  if (saved.some((password) => password !== password.trim())) {
    warn("the password in the file starts or ends with a space, which counts as part of it");
  }
  return {
    key: [...keys, ...(await readUserFiles(`${prefix}key-file`, flags.keyFile, decodeKeyFile))],
    password: [...typed.map((password) => checkPassword(password, `the value of ${prefix}password`)), ...saved],
    identity: (await readUserFiles("--identity", flags.identity, decodeIdentityFile)).flat(),
    ask: flags.password?.includes(askForIt) ?? false,
  };
}

export function hasSecrets({ key, password, identity }: GivenCredentials): boolean {
  return key.length + password.length + identity.length > 0;
}

let given: GivenCredentials | undefined;

/**
 * What the key flags give. The files are read once, as they may be pipes, and a password that was typed is added.
 * TUCKBOX_PASSWORD counts if `--password` has no value or, with `fallBack`, if there is nothing else.
 */
export async function givenCredentials(flags: KeyFlags, fallBack = true): Promise<GivenCredentials> {
  given ??= await readSecrets(flags, "--");
  const inherited = process.env.TUCKBOX_PASSWORD;
  if (inherited && (given.ask || (fallBack && !hasSecrets(given)))) {
    given.password.push(checkPassword(inherited, "TUCKBOX_PASSWORD"));
    given.ask = false;
  }
  return given;
}

async function readRecipients(flags: RecipientFlags): Promise<string[]> {
  const listed = await readUserFiles("--recipients-file", flags.recipientsFile, decodeRecipientsFile);
  return [...(flags.recipient ?? []), ...listed.flat()];
}

/** The slots of a new archive, from `keyOptions` and `recipientOptions`. There is at least one. */
export async function slotsFromKeys(flags: KeyFlags & RecipientFlags): Promise<SlotOptions> {
  const recipient = await readRecipients(flags);
  const secrets = await givenCredentials(flags, recipient.length === 0);
  if (secrets.ask) secrets.password.push(await promptPassword("New password", true));
  secrets.ask = false;
  if (secrets.key.length + secrets.password.length + recipient.length === 0) {
    throw new CommandError(
      "say how to encrypt the archive",
      "give --password, --password-file, --key-file or --recipient, or else --no-encrypt",
    );
  }
  return { key: [...secrets.key], password: [...secrets.password], recipient, kdf: flags.kdf };
}

export function hasNewKeys(flags: NewKeyFlags): boolean {
  const { newKey, newKeyFile, newPassword, newPasswordFile, recipient, recipientsFile } = flags;
  return [newKey, newKeyFile, newPassword, newPasswordFile, recipient, recipientsFile].some(Boolean);
}

/** The slots that `newKeyOptions` give. If they give none, a password is asked for. */
export async function slotsFromNewKeys(flags: NewKeyFlags): Promise<SlotOptions> {
  const { key, password, ask } = await readSecrets(
    { key: flags.newKey, keyFile: flags.newKeyFile, password: flags.newPassword, passwordFile: flags.newPasswordFile },
    "--new-",
  );
  const recipient = await readRecipients(flags);
  if (ask || !hasNewKeys(flags)) password.push(await promptPassword("New password", true, "--new-"));
  return { key, password, recipient, kdf: flags.kdf };
}
