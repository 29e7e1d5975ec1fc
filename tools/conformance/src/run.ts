import { readFile } from "node:fs/promises";
import { type Adapter, ConformanceError } from "./adapter.js";
import { compareBytes } from "./compare.js";
import { FEATURES, STEP_FEATURES, WORD_FEATURES } from "./features.js";
import { stepAnswer } from "./lines.js";
import type { Vector, WriteInput } from "./manifest.js";

type Status = "pass" | "fail" | "unsupported";
type Counts = Record<Status, number>;

export interface Result {
  /** The vector's id, with `:write` after it for the test of a writer. */
  id: string;
  description: string;
  file: string;
  /** Such as `FORMAT.md §8`; empty if the manifest names no section. */
  section: string;
  rules: string[];
  /** The features that this result counts towards. */
  features: string[];
  status: Status;
  /** What went wrong, or which features are missing. */
  message?: string;
  seconds: number;
}

export interface Report {
  /** No test failed, one at least passed, and no required feature is missing. */
  ok: boolean;
  totals: Counts;
  /** Required features that the adapter does not declare. */
  missing: string[];
  features: Record<string, Counts & { declared: boolean }>;
  results: Result[];
}

/** Puts each vector to the adapter. `required` names features that it must declare. */
export async function runVectors(
  adapter: Adapter,
  vectors: Vector[],
  required: readonly string[] = [],
): Promise<Report> {
  const results: Result[] = [];
  for (const vector of vectors) {
    const { id, description, file, rules, write } = vector;
    const section = vector.section && `FORMAT.md §${vector.section}`;
    const about = { id, description, file, section, rules };
    results.push(await test(adapter, about, vector.features, optionalFeatures(vector), () => adapter.check(vector)));
    if (!write) continue;
    const needs = [...new Set(["write", ...vector.features, ...write.slots.map((slot) => slot.type)])];
    const writing = { ...about, id: `${id}:write`, section: "CANONICAL.md" };
    results.push(await test(adapter, writing, needs, [], () => checkWriter(adapter, vector, write)));
  }

  const totals = count(results);
  const missing = required.filter((name) => !adapter.features.has(name));
  const features = ["core", ...FEATURES].map((name) => {
    const declared = name === "core" || adapter.features.has(name);
    return [name, { declared, ...count(results.filter((result) => result.features.includes(name))) }];
  });
  const ok = totals.fail === 0 && totals.pass > 0 && missing.length === 0;
  return { ok, totals, missing, features: Object.fromEntries(features), results };
}

async function test(
  adapter: Adapter,
  about: Pick<Result, "id" | "description" | "file" | "section" | "rules">,
  needs: string[],
  optional: string[],
  action: () => Promise<void>,
): Promise<Result> {
  const lacking = needs.filter((name) => !adapter.features.has(name));
  if (lacking.length > 0) {
    return { ...about, features: lacking, status: "unsupported", message: `needs ${lacking.join(", ")}`, seconds: 0 };
  }
  const start = performance.now();
  const finish = (status: Status, used: string[], message?: string): Result => {
    const features = [
      ...new Set([...(needs.length > 0 ? needs : ["core"]), ...used.filter((name) => adapter.features.has(name))]),
    ];
    return { ...about, features, status, message, seconds: Math.round(performance.now() - start) / 1000 };
  };
  try {
    await action();
    return finish("pass", optional);
  } catch (error) {
    if (!(error instanceof ConformanceError)) throw error;
    return finish("fail", error.feature ? [error.feature] : [], error.message);
  }
}

/** The features that a valid vector tests if they are declared, and does without if not. */
function optionalFeatures({ steps, error }: Vector): string[] {
  if (error) return [];
  const lines = steps.filter(({ op }) => op === "list" || op === "info").flatMap(stepAnswer);
  const words = new Set(lines.flatMap(({ words }) => [...words.keys()]));
  return [...steps.map(({ op }) => STEP_FEATURES[op]), ...[...words].map((word) => WORD_FEATURES.get(word))].filter(
    (name) => name !== undefined,
  );
}

async function checkWriter(adapter: Adapter, vector: Vector, input: WriteInput): Promise<void> {
  const difference = compareBytes(await readFile(vector.file), Buffer.from(await adapter.write(input)));
  if (difference) throw new ConformanceError(difference);
}

function count(results: Result[]): Counts {
  const counts = { pass: 0, fail: 0, unsupported: 0 };
  for (const { status } of results) counts[status]++;
  return counts;
}
