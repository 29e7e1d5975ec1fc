import type { Attributes } from "@tuckbox/reader";
import { failureOf } from "../worker/messages.js";

const numbers = new Intl.NumberFormat("en");
const times = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

/** Spells out what would hide or reorder part of a name: controls, direction marks, and bytes that are not UTF-8. */
export function visible(text: string): string {
  return text.replace(/[\p{Control}\p{Bidi_Control}\p{Surrogate}\u2028\u2029]/gu, (character) => {
    const code = character.charCodeAt(0);
    const byte = code < 0x80 || (code >= 0xdc80 && code <= 0xdcff);
    return byte ? `\\x${(code & 255).toString(16).padStart(2, "0")}` : `\\u${code.toString(16).padStart(4, "0")}`;
  });
}

/** Like `visible`, for text that may have several lines. */
export function visibleLines(text: string): string {
  return text.split(/\r?\n/).map(visible).join("\n");
}

/** An error as a sentence. */
export function explain(error: unknown): string {
  const text = visible(failureOf(error).message);
  return `${/^[a-z]+ /.test(text) ? text[0].toUpperCase() + text.slice(1) : text}${/[.?]$/.test(text) ? "" : "."}`;
}

export function showNumber(value: number): string {
  return numbers.format(value);
}

export function counted(count: number, one: string, many = `${one}s`): string {
  return `${showNumber(count)} ${count === 1 ? one : many}`;
}

export function showSize(bytes: number): string {
  const units = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
  let [value, unit] = [bytes, 0];
  for (; value >= 1023.5 && unit < units.length - 1; unit++) value /= 1024;
  return `${value.toFixed(unit > 0 && value < 99.95 ? 1 : 0)}\u00a0${units[unit]}`;
}

export function showTime(nanoseconds: bigint): string {
  const date = new Date(Number(nanoseconds / 1_000_000n));
  return Number.isNaN(date.getTime()) ? `${nanoseconds / 1_000_000_000n} seconds from 1970` : times.format(date);
}

export function showAttributes(attributes: Attributes = {}): [string, string][] {
  return Object.entries(attributes).map(([name, value]) => [
    visible(name),
    value instanceof Uint8Array ? counted(value.length, "byte") : visibleLines(String(value)) || '""',
  ]);
}
