import { openSync, writeSync } from "node:fs";
import { createInterface } from "node:readline";
import { ReadStream } from "node:tty";
import { untilAborted } from "@tuckbox/storage/internal";
import { CommandError } from "./failure.js";
import { interrupt, signal } from "./lifetime.js";
import { clearStatus } from "./messages.js";
import { escapeControls } from "./terminal.js";

function openTerminal(advice: string): { input: ReadStream; output: number } {
  const [from, to] = process.platform === "win32" ? ["\\\\.\\CONIN$", "\\\\.\\CONOUT$"] : ["/dev/tty", "/dev/tty"];
  try {
    return { input: new ReadStream(openSync(from, "r+")), output: openSync(to, "w") };
  } catch {
    throw new CommandError("a password is needed, and there is no terminal to ask on", advice, "ERR_KEY_REQUIRED");
  }
}

/** Asks on the terminal device, without echo, so that stdin and stdout stay free. `advice` is for when there is none. */
export async function askPassword(question: string, twice: boolean, advice: string): Promise<string> {
  const { input, output } = openTerminal(advice);
  // With no output, readline edits the line and shows nothing.
  const editor = createInterface({ input, terminal: true, historySize: 0 });
  input.setRawMode(true);
  editor.on("SIGINT", () => interrupt("SIGINT")).on("SIGTSTP", () => {});
  const lines = editor[Symbol.asyncIterator]();

  async function ask(text: string): Promise<string> {
    clearStatus();
    writeSync(output, `${escapeControls(text)}: `);
    const { value } = await untilAborted(lines.next(), signal).finally(() => writeSync(output, "\n"));
    if (!value) throw new CommandError("no password was typed", undefined, "ERR_KEY_REQUIRED");
    return value;
  }

  try {
    const password = await ask(question);
    if (twice && (await ask("The same again")) !== password) throw new CommandError("the two passwords differ");
    return password;
  } finally {
    editor.close();
    input.destroy();
  }
}
