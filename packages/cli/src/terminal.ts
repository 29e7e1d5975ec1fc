import { fstatSync, statSync } from "node:fs";

const known: boolean[] = [];

function check(fd: number): boolean {
  try {
    // `node:tty` is slow to load, so files, pipes and the null device are told apart without it.
    if (process.platform !== "win32") {
      const stats = fstatSync(fd);
      if (!stats.isCharacterDevice() || stats.rdev === statSync("/dev/null").rdev) return false;
    }
    return process.getBuiltinModule("node:tty").isatty(fd);
  } catch {
    return false;
  }
}

export function isTerminal(fd: 0 | 1 | 2): boolean {
  known[fd] ??= check(fd);
  return known[fd];
}

/** C0 and C1 controls, line separators, what changes the direction of text, and bytes that are not UTF-8. */
const unsafe = /[\p{Control}\p{Bidi_Control}\p{Surrogate}\u2028\u2029]/gu;
const named: Record<string, string> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

function escapeOne(character: string): string {
  const code = character.charCodeAt(0);
  const isByte = code < 0x80 || (code >= 0xdc80 && code <= 0xdcff);
  const digits = (isByte ? code & 0xff : code).toString(16);
  return named[character] ?? (isByte ? `\\x${digits.padStart(2, "0")}` : `\\u${digits.padStart(4, "0")}`);
}

/** Makes text safe to show on one line of a terminal. */
export function escapeControls(text: string): string {
  return /^[ -~]*$/.test(text) ? text : text.replace(unsafe, escapeOne);
}

/** The same for a file's text, which keeps its tabs and line ends. */
export function escapeText(text: string): string {
  return text.replace(/[^\t\n]+/g, (part, at: number) =>
    escapeControls(text[at + part.length] === "\n" ? part.replace(/\r$/, "") : part),
  );
}
