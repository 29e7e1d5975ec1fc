import { statSync } from "node:fs";
import type { Source } from "@tuckbox/reader";
import { schemeOf, toFsPath } from "@tuckbox/storage/internal";
import { lockHolder } from "@tuckbox/storage/node";
import { markIncomplete, warn } from "./messages.js";
import { count } from "./units.js";

/** Whether a writer is at work on the archive, or has finished since it was opened. */
export async function isBeingWritten(location: string, source: Source): Promise<boolean> {
  if (location === "-" || schemeOf(location)) return false;
  if (await lockHolder(location)) return true;
  const now = statSync(toFsPath(location), { throwIfNoEntry: false });
  return now?.isFile() === true && now.size > source.size;
}

export function describeTail(length: number): string {
  return `${count(length, "byte")} after the last whole commit: a write was broken off, or the file is cut short and newer commits are missing`;
}

/** Warns of bytes after the last commit and makes the exit code 1, unless they are a live writer's. */
export async function reportTail(location: string, source: Source, length: number): Promise<void> {
  if (await isBeingWritten(location, source)) return;
  warn(`${source.name} has ${describeTail(length)}`);
  markIncomplete();
}
