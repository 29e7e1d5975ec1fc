import type { BigIntStats } from "node:fs";
import type { EntryMetadata } from "@tuckbox/format";
import type { EntryRecord } from "@tuckbox/format/internal";
import type { FileStats } from "./disk.js";

/**
 * A file's change stamp, unless it cannot be trusted: file systems keep time in ticks, and a second edit within the
 * tick of the first leaves ctime as it was. `now` is a time from before the file was read.
 */
export function stampOf({ ctimeNs, ino }: FileStats, now: number): EntryMetadata["changeStamp"] {
  const age = now - Number(ctimeNs) / 1e6;
  const trusted = age > 2100 || (age > 30 && ctimeNs % 1_000_000_000n !== 0n);
  return trusted ? { ctimeNs, inode: ino } : undefined;
}

/** Whether a file on disk is, beyond doubt and without reading it, the one that an entry was made from. */
export function matchesStamp({ changeStamp, size, mtimeNs, type }: EntryRecord, stats: BigIntStats): boolean {
  return (
    type === "file" &&
    changeStamp?.ctimeNs === stats.ctimeNs &&
    changeStamp.inode === stats.ino &&
    size === Number(stats.size) &&
    mtimeNs === stats.mtimeNs
  );
}
