// All that goes to stdout. Await each call: that is the back-pressure, and where a failed write is thrown.
import { write } from "node:fs";
import { pathToBytes } from "@tuckbox/format";
import { fileError, untilAborted } from "@tuckbox/storage/internal";
import { signal } from "./lifetime.js";
import { clearStatus } from "./messages.js";
import { escapeControls, isTerminal } from "./terminal.js";

const batchLength = 2 ** 16;

let pending = "";
let used = false;
let stream: NodeJS.WriteStream | undefined;

/** `process.stdout` is slow to set up, so it serves only a terminal, or a pipe that was left non-blocking. */
function writeAll(bytes: Uint8Array, done: (error?: Error | null) => void, needsStream = isTerminal(1)): void {
  if (needsStream) stream ??= process.stdout.on("error", () => {});
  if (stream) stream.write(bytes, done);
  else {
    write(1, bytes, (error, count) => {
      if (error?.code === "EAGAIN") writeAll(bytes, done, true);
      else if (error || count === bytes.length) done(error);
      else writeAll(bytes.subarray(count), done);
    });
  }
}

export async function writeBytes(bytes: Uint8Array): Promise<void> {
  if (pending) await flush();
  used = true;
  if (isTerminal(1)) clearStatus();
  await untilAborted(
    new Promise<void>((resolve, reject) => {
      writeAll(bytes, (error) => (error ? reject(fileError(error, "write", "standard output")) : resolve()));
    }),
    signal,
  );
}

export async function flush(): Promise<void> {
  const text = pending;
  pending = "";
  if (text) await writeBytes(/\p{Surrogate}/u.test(text) ? pathToBytes(text) : Buffer.from(text));
}

/** Writes text as it is, in batches. Lone surrogates become the bytes that they stand for. */
export function writeText(text: string): Promise<void> | undefined {
  pending += text;
  return pending.length >= batchLength || isTerminal(1) ? flush() : undefined;
}

/** Writes one line, escaped if it goes to a terminal. */
export function print(line: string): Promise<void> | undefined {
  return writeText(`${isTerminal(1) ? escapeControls(line) : line}\n`);
}

/** `print` for callbacks that cannot wait. A failure is thrown by a later `printed`. */
export function linePrinter(): { print(line: string): void; printed(): Promise<void> } {
  let last: Promise<void> = Promise.resolve();
  return {
    print(line: string): void {
      last = last.then(() => print(line));
      last.catch(() => {});
    },
    printed: () => last,
  };
}

export function hasOutput(): boolean {
  return used || pending !== "";
}
