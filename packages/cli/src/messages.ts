// All that goes to stderr. Every line is escaped, whether or not that is a terminal.
import { writeSync } from "node:fs";
import type { Issue } from "@tuckbox/fs";
import { escapeControls } from "./terminal.js";

let incomplete = false;
let statusShown = false;

function write(text: string): void {
  let bytes = Buffer.from(text);
  while (bytes.length > 0) {
    try {
      bytes = bytes.subarray(writeSync(2, bytes));
    } catch (error) {
      // With stderr gone, the exit code is all that is left to speak through.
      if ((error as NodeJS.ErrnoException).code !== "EAGAIN") return;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    }
  }
}

/** Shows a line on a terminal that the next one replaces. */
export function showStatus(line: string): void {
  write(`\r${line}\x1b[K`);
  statusShown = true;
}

export function clearStatus(): void {
  if (statusShown) write("\r\x1b[K");
  statusShown = false;
}

export function say(line: string): void {
  clearStatus();
  write(`${escapeControls(line)}\n`);
}

export function warn(message: string): void {
  say(`tuckbox: warning: ${message}`);
}

export function hint(message: string): void {
  say(`tuckbox: hint: ${message}`);
}

/** Makes the exit code 1, unless something worse happens. */
export function markIncomplete(): void {
  incomplete = true;
}

export function isIncomplete(): boolean {
  return incomplete;
}

/** For `onIssue`. A serious one makes the exit code 1. */
export function reportIssue({ serious, message }: Pick<Issue, "serious" | "message">): void {
  if (serious) markIncomplete();
  say(`tuckbox: ${serious ? "error" : "warning"}: ${message}`);
}
