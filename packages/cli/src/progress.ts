import type { Progress } from "@tuckbox/format";
import type { ReportFlags } from "./flags.js";
import { clearStatus, showStatus } from "./messages.js";
import { isTerminal } from "./terminal.js";
import { count, formatDuration, formatSize } from "./units.js";

const interval = 100;
const barLength = 20;

function describe(verb: string, progress: Progress, seconds: number, columns: number): string {
  const { bytes, totalBytes, entries, totalEntries } = progress;
  const rate = seconds > 0 ? [`${formatSize(bytes / seconds)}/s`] : [];
  const part = totalBytes ? bytes / totalBytes : totalEntries ? entries / totalEntries : undefined;
  if (part === undefined) {
    return [verb, formatSize(bytes), ...(entries > 0 ? [count(entries, "entry")] : []), ...rate].join("  ");
  }
  const done = Math.min(1, part);
  const left = done > 0 && seconds > 0 ? [`${formatDuration((seconds * (1 - done)) / done)} left`] : [];
  const figures = [`${Math.floor(done * 100)}%`.padStart(4), formatSize(bytes), ...rate, ...left].join("  ");
  const bar = "#".repeat(Math.floor(done * barLength)).padEnd(barLength, "-");
  const full = `${verb} [${bar}] ${figures}`;
  return full.length < columns ? full : figures;
}

/**
 * An `onProgress` that draws a bar on stderr, or `undefined` if that is no terminal or the user wants none. The next
 * message takes the bar's place.
 */
export function progressBar(verb: string, flags: ReportFlags): ((progress: Progress) => void) | undefined {
  if (flags.quiet || !isTerminal(2) || process.env.TERM === "dumb") return undefined;
  let start: number | undefined;
  let drawn = Number.NEGATIVE_INFINITY;
  process.on("exit", clearStatus);
  return (progress) => {
    const now = performance.now();
    start ??= now;
    if (now - drawn < interval) return;
    drawn = now;
    const columns = process.stderr.columns || 80;
    showStatus(describe(verb, progress, (now - start) / 1000, columns).slice(0, columns - 1));
  };
}
