import { mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { AdapterFault, type AdapterOptions, type Answer, Child } from "./child.js";
import { compareLines, quotePath } from "./compare.js";
import { FEATURES, STEP_FEATURES } from "./features.js";
import { type Line, line, openRequest, stepAnswer, stepRequest, writeRequests } from "./lines.js";
import type { Reading, Step, WriteInput } from "./manifest.js";
import { printable } from "./printable.js";

/** An implementation did not do what was expected of it. */
export class ConformanceError extends Error {
  override readonly name = "ConformanceError";

  /** @param feature the feature of the step or word that was wrong, if it has one */
  constructor(
    message: string,
    readonly feature?: string,
  ) {
    super(message);
  }
}

/** A client of the protocol in CONFORMANCE.md. It takes one call at a time, and restarts an adapter that has failed. */
export class Adapter {
  #child: Child | undefined;
  #features: ReadonlySet<string> = new Set();

  private constructor(
    private readonly command: readonly string[],
    private readonly options: AdapterOptions,
  ) {}

  /** Starts `command`, a program and its arguments, and asks for its features. */
  static async start(command: readonly string[], options: AdapterOptions = {}): Promise<Adapter> {
    const adapter = new Adapter(command, options);
    await adapter.#running();
    return adapter;
  }

  /** What the adapter declares. */
  get features(): ReadonlySet<string> {
    return this.#features;
  }

  /** Has the adapter open an archive and take the steps. Rejects with a `ConformanceError` at the first wrong answer. */
  async check(reading: Reading): Promise<void> {
    const open = { ...reading.open, volumes: reading.open.volumes?.map((name) => resolve(name)) };
    const opened = await this.#ask(openRequest(resolve(reading.file), open));
    if (opened.error) return expectEnd("open", reading.error, opened);
    try {
      await (reading.error ? this.#findFault(reading.steps, reading.error) : this.#takeSteps(reading.steps));
    } finally {
      if (this.#child) expectEnd("close", undefined, await this.#ask(line("close")));
    }
  }

  /** Has the adapter write an archive, and gives its bytes. */
  async write(input: WriteInput): Promise<Uint8Array> {
    const directory = await mkdtemp(join(tmpdir(), "tuckbox-conformance-"));
    const file = join(directory, "written.tuck");
    try {
      for (const request of writeRequests(file, input)) {
        const answer = await this.#ask(request);
        // The protocol has no way to abandon a half-written archive.
        if (answer.error) await this.close();
        expectEnd(request.verb, undefined, answer);
      }
      return await readFile(file).catch(() => {
        throw new ConformanceError("finish: the adapter said ok, and there is no archive");
      });
    } finally {
      await rm(directory, { recursive: true, force: true });
    }
  }

  async close(): Promise<void> {
    const child = this.#child;
    this.#child = undefined;
    await child?.stop();
  }

  async #takeSteps(steps: Step[]): Promise<void> {
    for (const step of steps) {
      const feature = STEP_FEATURES[step.op];
      if (feature && !this.#features.has(feature)) continue;
      const answer = await this.#ask(stepRequest(step));
      expectEnd(describe(step), step.error, answer, feature);
      const difference = !step.error && compareLines(stepAnswer(step), answer.lines, this.#features);
      if (difference)
        throw new ConformanceError(`${describe(step)}: ${difference.text}`, difference.feature ?? feature);
    }
  }

  async #findFault(steps: Step[], code: string): Promise<void> {
    for (const step of steps) {
      const answer = await this.#ask(stepRequest(step));
      if (answer.error) return expectEnd(describe(step), code, answer);
    }
    throw new ConformanceError(`expected ${code}, but the archive was accepted`);
  }

  async #running(): Promise<Child> {
    if (this.#child) return this.#child;
    const child = new Child(this.command, this.options);
    this.#child = child;
    try {
      const answer = await this.#ask(line("features"));
      expectEnd("features", undefined, answer);
      const names = answer.lines.flatMap(({ words }) => words.get("name") ?? [""]);
      const unknown = names.find((name) => name !== "core" && !FEATURES.includes(name));
      if (unknown !== undefined) {
        throw new ConformanceError(
          `the adapter declares the unknown feature "${printable(unknown)}"; the features are ${FEATURES.join(", ")}`,
        );
      }
      this.#features = new Set(FEATURES.filter((name) => names.includes(name)));
      return child;
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  async #ask(request: Line): Promise<Answer> {
    const child = await this.#running();
    try {
      return await child.ask(request);
    } catch (error) {
      if (!(error instanceof AdapterFault)) throw error;
      await this.close();
      throw new ConformanceError(`${request.verb}: ${error.message}`);
    }
  }
}

function expectEnd(what: string, code: string | undefined, { error, message }: Answer, feature?: string): void {
  if (error === code) return;
  const got = error ? printable(message ? `${error} (${message})` : error) : "ok";
  throw new ConformanceError(`${what}: expected ${code ?? "ok"}, got ${got}`, feature);
}

function describe({ op, path, offset, length }: Step): string {
  if (path === undefined) return op;
  return `${op} ${quotePath(path)}${op === "range" ? ` at ${offset} for ${length}` : ""}`;
}
