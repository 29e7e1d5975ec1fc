import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { formatLine, type Line, parseLine } from "./lines.js";
import { printable } from "./printable.js";

export interface Answer {
  lines: Line[];
  /** The code, if the last line was `error`. */
  error?: string;
  message?: string;
}

export interface AdapterOptions {
  /** For each request, in milliseconds; 30,000 by default. */
  timeout?: number;
  cwd?: string;
  /** Sees each line, after `> ` if sent, `< ` if received, or `! ` from standard error. */
  trace?: (line: string) => void;
}

/** The adapter crashed, hung or broke the protocol, and has been stopped. */
export class AdapterFault extends Error {}

const MAX_ANSWER = 1 << 28;
const STDERR_KEPT = 600;
const EXIT_GRACE = 2000;
const HAS_GROUPS = process.platform !== "win32";

/** One process of an adapter. */
export class Child {
  readonly #process: ChildProcessWithoutNullStreams;
  readonly #closed: Promise<void>;
  readonly #killOnExit = (): void => this.#kill();
  #fault: AdapterFault | undefined;
  #waiting: { resolve(answer: Answer): void; reject(fault: AdapterFault): void } | undefined;
  #lines: Line[] = [];
  #partial = "";
  #received = 0;
  #stderr = "";

  constructor(
    [program, ...args]: readonly string[],
    private readonly options: AdapterOptions,
  ) {
    // In a group of its own, so that a hung grandchild goes with it.
    const child = spawn(program, args, { cwd: options.cwd, detached: HAS_GROUPS });
    this.#process = child;
    this.#closed = new Promise((resolve) => child.on("close", () => resolve()));
    process.on("exit", this.#killOnExit);
    child.on("error", (error) => this.#fail(`could not be started (${error.message})`));
    child.on("exit", () => this.#kill());
    child.on("close", (code, signal) => this.#fail(signal ? `was ended by ${signal}` : `exited with status ${code}`));
    // A broken pipe is reported by the exit that caused it, or else by the time-out.
    child.stdin.on("error", () => {});
    child.stdout.setEncoding("utf8").on("data", (text: string) => this.#receive(text));
    child.stderr.setEncoding("utf8").on("data", (text: string) => {
      this.#stderr = (this.#stderr + text).slice(-STDERR_KEPT);
      for (const line of text.trimEnd().split("\n")) options.trace?.(`! ${line}`);
    });
  }

  async ask(request: Line): Promise<Answer> {
    if (this.#fault) throw this.#fault;
    if (this.#waiting) throw new Error("an adapter takes one request at a time; await each call");
    const { timeout = 30_000, trace } = this.options;
    const timer = setTimeout(
      () => this.#fail(`did not answer ${request.verb} within ${timeout / 1000} s; does it flush its output?`),
      timeout,
    );
    try {
      return await new Promise((resolve, reject) => {
        this.#waiting = { resolve, reject };
        const text = formatLine(request);
        trace?.(`> ${text}`);
        this.#process.stdin.write(`${text}\n`);
      });
    } finally {
      clearTimeout(timer);
    }
  }

  /** Ends the adapter's input, and kills it if it does not then exit. */
  async stop(): Promise<void> {
    this.#process.stdin.end();
    const timer = setTimeout(() => this.#fail("did not exit"), EXIT_GRACE);
    await this.#closed;
    clearTimeout(timer);
  }

  #receive(text: string): void {
    this.#received += text.length;
    if (this.#received > MAX_ANSWER) this.#fail("wrote an answer of over 256 MiB");
    const pieces = text.split("\n");
    pieces[0] = this.#partial + pieces[0];
    this.#partial = pieces.pop() ?? "";
    for (const piece of pieces) if (!this.#fault) this.#take(piece.trimEnd());
  }

  #take(text: string): void {
    this.options.trace?.(`< ${text}`);
    const last = /^(?:ok|error (\S+)(?: (.*))?)$/s.exec(text);
    const data = parseLine(text);
    if (!this.#waiting) this.#fail(`wrote "${printable(text)}" after its answer had ended`);
    else if (data) this.#lines.push(data);
    else if (!last) this.#fail(`wrote "${printable(text)}", which is not in the protocol; log to standard error`);
    else {
      this.#waiting.resolve({ lines: this.#lines, error: last[1], message: last[2] });
      [this.#waiting, this.#lines, this.#received] = [undefined, [], 0];
    }
  }

  #fail(what: string): void {
    if (this.#fault) return;
    const stderr = this.#stderr.trim().replace(/\s+/g, " ");
    this.#fault = new AdapterFault(
      `the adapter ${what}${stderr && `; its last output: ${printable(stderr, STDERR_KEPT)}`}`,
    );
    this.#kill();
    this.#process.stdout.destroy();
    this.#process.stderr.destroy();
    process.off("exit", this.#killOnExit);
    this.#waiting?.reject(this.#fault);
  }

  #kill(): void {
    const { pid } = this.#process;
    if (pid === undefined) return;
    try {
      process.kill(HAS_GROUPS ? -pid : pid, "SIGKILL");
    } catch {
      // It has gone already.
    }
  }
}
