import { Coverage } from "./coverage.js";
import { mutate } from "./mutate.js";
import type { Plan } from "./plan.js";
import { Random } from "./random.js";
import { execute } from "./targets.js";

export interface Finding {
  plan: Plan;
  error: unknown;
}

export interface FuzzerEvents {
  onStart?(plan: Plan): void;
  /** A changed input that reached something new. */
  onKeep?(plan: Plan): void;
  /** Called once for each distinct failure. */
  onFinding?(finding: Finding): void;
}

/** Changes inputs at random, and keeps those that reach something new. */
export class Fuzzer {
  readonly coverage: Coverage = new Coverage();
  readonly findings: Finding[] = [];
  /** Inputs that reached something new. */
  readonly corpus: Plan[] = [];
  executions = 0;
  readonly #seeds: readonly Plan[];
  readonly #random: Random;
  readonly #events: FuzzerEvents;
  readonly #known = new Set<string>();

  constructor(seeds: readonly Plan[], seed: number, events: FuzzerEvents = {}) {
    this.#seeds = seeds;
    this.#random = new Random(seed);
    this.#events = events;
  }

  report(plan: Plan, error: unknown): void {
    const message = String(error).split("\n")[0].replace(/\d+/g, "N");
    const identity = `${plan.target} ${message}`;
    if (this.#known.has(identity)) return;
    this.#known.add(identity);
    this.findings.push({ plan, error });
    this.#events.onFinding?.({ plan, error });
  }

  /** Runs an input as it is, and tells whether it was kept. */
  async run(plan: Plan): Promise<boolean> {
    this.#events.onStart?.(plan);
    this.executions++;
    await execute(plan).catch((error) => this.report(plan, error));
    const isNew = this.coverage.collect();
    if (isNew) this.corpus.push(plan);
    return isNew;
  }

  async step(): Promise<void> {
    const random = this.#random;
    const choose = (): Plan => {
      if (this.corpus.length === 0 || random.oneIn(4)) return random.pick(this.#seeds);
      // What was found lately has had the fewest tries.
      return this.corpus[Math.floor(Math.sqrt(random.fraction()) * this.corpus.length)];
    };
    const plan = mutate(choose(), choose(), random);
    if (await this.run(plan)) this.#events.onKeep?.(plan);
  }
}
