import { type ErrorCode, type LimitError, TuckboxError } from "@tuckbox/format";
import { printJson } from "./json.js";
import { exitCodes, signal } from "./lifetime.js";
import { clearStatus, hint, say } from "./messages.js";
import { flush, hasOutput } from "./stdout.js";

/** A command that cannot be carried out as it was given. */
export class CommandError extends TuckboxError {
  constructor(message: string, advice?: string, code: ErrorCode = "ERR_USAGE") {
    super(code, message);
    if (advice) withHint(this, advice);
  }
}

const attached = new WeakMap<object, string>();
/** `canWait` says that the command has `--wait`. */
let reporting: { json?: boolean; debug?: boolean; canWait?: boolean } = {};

export function setReporting(flags: typeof reporting): void {
  reporting = flags;
}

/** Gives an error the line that follows its message, in place of the usual one for its code. */
export function withHint<T>(error: T, advice: string): T {
  if (error instanceof Error) attached.set(error, advice);
  return error;
}

export function codeOf(error: unknown): string | undefined {
  return (error as { code?: string } | undefined)?.code;
}

/** For `catch`: throws the error again, with a hint if its code has one here. */
export function hinting(hints: Partial<Record<ErrorCode, string>>): (error: unknown) => never {
  return (error) => {
    const advice = hints[codeOf(error) as ErrorCode];
    throw advice ? withHint(error, advice) : error;
  };
}

const usualHints: Partial<Record<ErrorCode, string>> = {
  ERR_EXISTS: "--overwrite replaces it",
  ERR_KEY_REQUIRED: "give --key-file, --password, --password-file or --identity",
  ERR_LOCKED: "--wait 10m waits up to ten minutes for the other writer",
  ERR_NOT_FOUND: "tuckbox list shows the paths in an archive",
  ERR_OFFLINE: "in a backup repository, tuckbox restore --rehydrate wakes what a file needs",
  ERR_VOLUME: "--base names a parent that is not beside the archive",
};

/** The line that names the flag to use next, if there is one. */
export function hintFor(error: Error): string | undefined {
  if (attached.has(error)) return attached.get(error);
  if (codeOf(error) === "ERR_LOCKED" && !reporting.canWait) return undefined;
  if (codeOf(error) !== "ERR_LIMIT") return usualHints[codeOf(error) as ErrorCode];
  const { limit, actual } = error as LimitError;
  return limit && `--limit ${limit}=VALUE raises it; the archive needs at least ${actual}`;
}

function isClosedPipe(error: unknown): boolean {
  return error instanceof Error && (codeOf(error) === "EPIPE" || isClosedPipe(error.cause));
}

/** Tells the user what went wrong, and gives the exit code. */
export async function reportFailure(thrown: unknown): Promise<number> {
  clearStatus();
  if (signal.aborted) return exitCodes.failed;
  // A connection to a server can break with EPIPE too, and that has to be told.
  if (isClosedPipe(thrown) && /pipe was closed/.test((thrown as Error).message)) return exitCodes.closedPipe;
  const error = thrown instanceof Error ? thrown : new Error(String(thrown));
  const expected = error instanceof TuckboxError;
  const advice = expected ? hintFor(error) : "this may be a bug in Tuckbox; --debug shows where it happened";
  try {
    const code = expected ? error.code : "ERR_INTERNAL";
    if (reporting.json && !hasOutput()) await printJson({ error: { code, message: error.message, hint: advice } });
    await flush();
  } catch {
    // The first failure is the one to tell of.
  }
  say(`tuckbox: error: ${error.message}`);
  if (advice) hint(advice);
  if (reporting.debug) {
    for (let step: unknown = error; step instanceof Error; step = step.cause) step.stack?.split("\n").forEach(say);
  }
  return codeOf(error) === "ERR_OFFLINE" ? exitCodes.later : exitCodes.failed;
}
