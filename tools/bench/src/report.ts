import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "@tuckbox/repo";

export const units = {
  s: (seconds: number): string => `${seconds.toFixed(seconds < 100 ? 2 : 0)} s`,
  ms: (milliseconds: number): string => `${milliseconds.toFixed(1)} ms`,
  µs: (microseconds: number): string => `${microseconds.toFixed(1)} µs`,
  MB: (bytes: number): string => `${(bytes / 1e6).toFixed(1)} MB`,
  MiB: (bytes: number): string => `${Math.round(bytes / 2 ** 20)} MiB`,
  KiB: (bytes: number): string => `${Math.round(bytes / 2 ** 10)} KiB`,
  count: (count: number): string => String(count),
  ratio: (ratio: number): string => `${ratio.toFixed(2)} ×`,
};

export function table(head: string[], rows: string[][]): string {
  return [head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |\n`).join("");
}

/** A figure that must not be above `most`: by itself or, with `against`, as a multiple of a peer's. */
export interface Target {
  work: string;
  unit: keyof typeof units;
  value: number;
  against?: [name: string, value: number];
  most: number;
}

export function targets(rows: Target[]): string {
  const row = ({ work, unit, value, against, most }: Target): string[] => {
    const show = units[unit];
    const figure = against ? value / against[1] : value;
    const measured = against
      ? `${units.ratio(figure)} ${against[0]} (${show(value)}, ${show(against[1])})`
      : show(value);
    return [work, measured, (against ? units.ratio : show)(most), figure <= most ? "met" : "**missed**"];
  };
  return table(["work", "measured", "at most", ""], rows.map(row));
}

const page = join(root, "docs", "performance.md");

/** Replaces a section's figures in the manual. */
export function publish(section: string, text: string): void {
  const place = new RegExp(`(?<=<!-- bench: ${section} -->\\n)[^]*?(?=<!-- end -->)`);
  const before = readFileSync(page, "utf8");
  if (!place.test(before)) throw new Error(`${page} has no place for the section ${section}`);
  writeFileSync(
    page,
    before.replace(place, () => text),
  );
}
