import { UsageError } from "@tuckbox/format";
import type { Listed } from "./catalog.js";

/** Which snapshots to keep of each series. One that any rule keeps is kept, and so is the last one always. */
export interface Retention {
  keepLast?: number;
  /** The last of each of so many days, the latest that have a snapshot, in the local time zone. */
  keepDaily?: number;
  keepMonthly?: number;
}

/** `pointer`: it has the only copy of a file that was replaced by a pointer. */
export type KeepReason = "last" | "daily" | "monthly" | "pointer";

export function checkRetention({ keepLast, keepDaily, keepMonthly }: Retention): void {
  const counts = [keepLast, keepDaily, keepMonthly].filter((count) => count !== undefined);
  if (counts.some((count) => !Number.isSafeInteger(count) || count < 0))
    throw new UsageError("how many snapshots to keep must be a whole number from 0 up");
  if (!counts.some((count) => count > 0))
    throw new UsageError("say what to keep: at least 1 of the last, the daily or the monthly snapshots");
}

const periods = {
  daily: (date: Date): number => (date.getFullYear() * 12 + date.getMonth()) * 32 + date.getDate(),
  monthly: (date: Date): number => date.getFullYear() * 12 + date.getMonth(),
};

/** Why each snapshot is kept, if it is. The current time plays no part, so a wrong clock here drops nothing. */
export function applyRetention(snapshots: readonly Listed[], retention: Retention): Map<Listed, KeepReason[]> {
  const reasons = new Map<Listed, KeepReason[]>(snapshots.map((snapshot) => [snapshot, []]));
  const allSeries = new Map<string, Listed[]>();
  for (const snapshot of snapshots) {
    const name = JSON.stringify([snapshot.host, snapshot.source]);
    const series = allSeries.get(name) ?? [];
    allSeries.set(name, series);
    series.push(snapshot);
  }
  for (const series of allSeries.values()) {
    for (const snapshot of series.slice(-Math.max(1, retention.keepLast ?? 0))) reasons.get(snapshot)?.push("last");
    for (const [reason, count = 0] of [
      ["daily", retention.keepDaily],
      ["monthly", retention.keepMonthly],
    ] as const) {
      const byTime = series.toSorted((a, b) => a.time - b.time);
      const lastOf = new Map(byTime.map((snapshot) => [periods[reason](new Date(snapshot.time)), snapshot]));
      for (const snapshot of [...lastOf.values()].reverse().slice(0, count)) reasons.get(snapshot)?.push(reason);
    }
  }
  return reasons;
}
