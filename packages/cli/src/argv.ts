import { lstatSync, readFileSync } from "node:fs";
import { bytesToPath } from "@tuckbox/format";
import { schemeOf, toFsPath } from "@tuckbox/storage/internal";
import { warn } from "./messages.js";

/** The value of a password flag that was given without one. No real argument can hold a NUL. */
export const askForIt = "\0";

/** The arguments. Node turns bytes that are not UTF-8 into U+FFFD; where the system still has them, they are restored. */
export function commandLine(): string[] {
  const args = process.argv.slice(2);
  if (!args.some((arg) => arg.includes("\ufffd"))) return args;
  try {
    const words = readFileSync("/proc/self/cmdline", "latin1").split("\0").slice(0, -1).slice(-args.length);
    const real = words.map((word) => Buffer.from(word, "latin1"));
    return args.every((arg, index) => real[index]?.toString() === arg) ? real.map(bytesToPath) : args;
  } catch {
    return args;
  }
}

export function exists(path: string): boolean {
  try {
    return lstatSync(toFsPath(path), { throwIfNoEntry: false }) !== undefined;
  } catch {
    return false;
  }
}

/** What `-C` names, since inputs are looked for there. */
function directories(args: string[]): string[] {
  return args.flatMap((arg, index) => {
    const match = /^(?:-[a-z0]*C|--directory(?:=|$))(.*)$/s.exec(arg);
    return match ? [match[1] || (args[index + 1] ?? ".")] : [];
  });
}

/** Settles for each `--password` whether the next word is its value. A path, a URL or a command never is. */
export function bindPasswords(args: string[], isCommand: (word: string) => boolean): string[] {
  function isPassword(word: string | undefined): boolean {
    if (word === undefined || word.startsWith("-") || isCommand(word) || schemeOf(word)) return false;
    return word === "" || !(exists(word) || directories(args).some((directory) => exists(`${directory}/${word}`)));
  }

  const bound: string[] = [];
  for (let index = 0; index < args.length; index++) {
    const arg = args[index];
    if (arg === "--") return [...bound, ...args.slice(index)];
    if (arg !== "--password" && arg !== "--new-password") bound.push(arg);
    else {
      const value = isPassword(args[index + 1]) ? args[++index] : askForIt;
      // It may be an input that is mistyped or not mounted.
      const overrides = arg === "--password" && value !== askForIt && (process.env.TUCKBOX_PASSWORD || value) !== value;
      if (overrides)
        warn("the word after --password is no existing path, so it is the password, and TUCKBOX_PASSWORD is not");
      bound.push(`${arg}=${value}`);
    }
  }
  return bound;
}

/** Moves the first word that is neither a flag nor the value of one of `valued` to the front. */
export function commandFirst(args: string[], valued: string[]): string[] {
  for (let index = 0; index < args.length && args[index] !== "--"; index++) {
    if (valued.includes(args[index])) index++;
    else if (!args[index].startsWith("-")) return [args[index], ...args.toSpliced(index, 1)];
  }
  return args;
}
