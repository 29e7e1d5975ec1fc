import { closeSync, fsyncSync, openSync, rmSync, writeFileSync } from "node:fs";
import { generateIdentity, generateKey, generateSigningKeys } from "@tuckbox/crypto";
import { errnoOf, fileError, toFsPath } from "@tuckbox/storage/internal";
import { type Command, Option } from "commander";
import { CommandError } from "../failure.js";
import { addReportOptions, examples, type ReportFlags, report } from "../flags.js";
import { say } from "../messages.js";
import { writeText } from "../stdout.js";
import { isStdout } from "../writing.js";

interface Flags extends ReportFlags {
  output?: string;
  age?: boolean;
  postQuantum?: boolean;
  sign?: boolean;
}

interface Generated {
  type: "key" | "age" | "ed25519";
  secret: string;
  recipient?: string;
  publicKey?: string;
}

async function generate({ age, postQuantum, sign }: Flags): Promise<Generated> {
  if (sign) {
    const { privateKey, publicKey } = await generateSigningKeys();
    return { type: "ed25519", secret: privateKey, publicKey };
  }
  if (!age && !postQuantum) return { type: "key", secret: `${Buffer.from(generateKey()).toString("hex")}\n` };
  const { identity, recipient } = await generateIdentity({ postQuantum });
  return { type: "age", secret: `# public key: ${recipient}\n${identity}\n`, recipient };
}

/** Writes all of the files or none, and replaces nothing. */
function writeNew(files: { path: string; text: string; mode: number }[]): void {
  const made: string[] = [];
  for (const { path, text, mode } of files) {
    try {
      const fd = openSync(toFsPath(path), "wx", mode);
      made.push(path);
      writeFileSync(fd, text);
      fsyncSync(fd);
      closeSync(fd);
    } catch (error) {
      for (const own of made) rmSync(toFsPath(own), { force: true });
      if (errnoOf(error) !== "EEXIST") throw fileError(error, "write", path);
      throw new CommandError(
        `${path} already exists`,
        "keygen never replaces a file; choose another name",
        "ERR_EXISTS",
      );
    }
  }
}

async function keygen(flags: Flags): Promise<void> {
  const { type, secret, recipient, publicKey } = await generate(flags);
  const path = flags.output;
  if (path === undefined || isStdout(path)) {
    if (flags.json) throw new CommandError("--json needs -o, since a report never holds a secret");
    await writeText(secret + (publicKey ?? ""));
    if (recipient && !flags.quiet) say(`recipient: ${recipient}`);
    return;
  }
  const publicKeyPath = publicKey && `${path}.pub`;
  writeNew([
    { path, text: secret, mode: 0o600 },
    ...(publicKey ? [{ path: `${path}.pub`, text: publicKey, mode: 0o644 }] : []),
  ]);
  const summaries = {
    key: `wrote a raw key to ${path}`,
    age: `wrote an age identity to ${path}; its recipient is ${recipient}`,
    ed25519: `wrote a signing key to ${path}, and its public key to ${publicKeyPath}`,
  };
  await report(flags, { type, path, recipient, publicKeyPath }, summaries[type]);
}

export function define(command: Command): void {
  command
    .description("make a raw key, an age identity or a signing key")
    .option("-o, --output <path>", "a new file, which only you can read (default: standard output)")
    .option("--age", "make an age identity, for --identity, and show its recipient")
    .option("--post-quantum", "make an age identity that uses ML-KEM-768 as well")
    .addOption(
      new Option("--sign", "make an Ed25519 pair; the public key goes to PATH.pub").conflicts(["age", "postQuantum"]),
    )
    .action(keygen);
  addReportOptions(command);
  examples(
    command,
    "tuckbox keygen -o data.key",
    "tuckbox keygen --age -o me.txt",
    "tuckbox keygen --sign -o release.pem",
  );
}
