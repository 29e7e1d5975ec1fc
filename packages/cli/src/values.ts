// Parsers for the values of flags.
import { defaultLimits, type Limits } from "@tuckbox/format";
import type { CommitSelector } from "@tuckbox/reader";
import { InvalidArgumentError } from "commander";

/** For a flag that may be repeated. */
export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function parseInteger(text: string): number {
  if (/^-?\d{1,15}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Give a whole number.");
}

export function parseCount(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Give a whole number from 0 up.");
}

/** K, M, G, T and P are powers of 1024, however they are spelt. */
export function parseSize(text: string): number {
  const match = /^(\d+(?:\.\d+)?) ?(?:([kmgtp])i?)?b?$/i.exec(text);
  const size = match ? Number(match[1]) * 1024 ** " kmgtp".indexOf(match[2]?.toLowerCase() ?? " ") : Number.NaN;
  if (Number.isSafeInteger(match?.[2] ? Math.round(size) : size)) return Math.round(size);
  throw new InvalidArgumentError("Give a number such as 4096, 256K or 1.5G.");
}

/** Gives milliseconds. A bare number is seconds. */
export function parseDuration(text: string): number {
  const match = /^(\d+(?:\.\d+)?)(ms|s|m|h)?$/.exec(text);
  if (match) return Number(match[1]) * { ms: 1, s: 1000, m: 60_000, h: 3_600_000 }[(match[2] ?? "s") as "s"];
  throw new InvalidArgumentError("Give a time such as 30, 30s, 5m or 1h.");
}

/** Gives a fraction. The sign is required, since 0.5 could mean either. */
export function parsePercent(text: string): number {
  const percent = /^(0|\d+(\.\d+)?%)$/.test(text) ? Number.parseFloat(text) : Number.NaN;
  if (percent === 0 || (percent >= 0.1 && percent <= 100)) return percent / 100;
  throw new InvalidArgumentError("Give a percentage from 0.1% to 100%, such as 5%, or 0 for none.");
}

/** The last moment that the text covers, so that a time copied from `log` finds its commit. */
function parseDate(text: string): Date | undefined {
  const match = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(?:\.(\d+))?)? ?(Z|[+-]\d\d:?\d\d)?)?$/i.exec(text);
  if (!match) return undefined;
  const [, day, minute = "23:59", seconds = "59", fraction = "999", zone = ""] = match;
  const date = new Date(`${day}T${minute}:${seconds}.${fraction}${zone}`);
  return !Number.isNaN(date.getTime()) && new Date(day).toISOString().startsWith(day) ? date : undefined;
}

export function parseCommit(text: string): CommitSelector {
  if (/^\d{1,7}$/.test(text)) return Number(text);
  const selector = /^[\da-f]{8,64}$/i.test(text) ? text : parseDate(text);
  if (selector) return selector;
  throw new InvalidArgumentError(
    "Give a commit's number, 8 or more digits of its hash, or a time such as 2026-03-31 or 2026-03-31T14:30.",
  );
}

export function parseLimit(text: string, earlier: Partial<Limits> = {}): Partial<Limits> {
  const [, given, value] = /^([^=]*)=(.*)$/.exec(text) ?? [];
  const names = Object.keys(defaultLimits);
  const name = names.find((known) => known.toLowerCase() === given?.replaceAll("-", "").toLowerCase());
  if (name) return { ...earlier, [name]: parseSize(value) };
  throw new InvalidArgumentError(`Give NAME=VALUE, where NAME is one of ${names.join(", ")}.`);
}
