import { existsSync, statSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { UsageError } from "@tuckbox/format";
import { toFsPath } from "@tuckbox/storage/internal";

import { type Lock, lockArchive } from "@tuckbox/storage/node";

export { appendSink, lockArchive, replaceSink } from "@tuckbox/storage/node";

/** Only a local file can be locked and changed in place. */
export function localPath(location: string | URL): string {
  if (/^file:/.test(String(location))) return fileURLToPath(location);
  const scheme = /^(https?|s3|az):\/\//.exec(String(location))?.[1];
  if (scheme)
    throw new UsageError(
      `an archive at ${scheme}:// cannot be changed in place; download it, or pack a thin archive on it`,
    );
  return String(location);
}

/** Replacing an archive takes its lock too, or a vacuum that is under way would put the old one back. */
export async function lockIfFile(target: unknown, signal: AbortSignal | undefined): Promise<Lock | undefined> {
  if (typeof target !== "string" && !(target instanceof URL)) return undefined;
  const path = /^file:/.test(String(target)) ? fileURLToPath(target) : String(target);
  return existsSync(toFsPath(path)) && statSync(toFsPath(path)).isFile() ? lockArchive(path, { signal }) : undefined;
}

export function isSameFile(a: string, b: string): boolean {
  try {
    const [first, second] = [a, b].map((path) => statSync(toFsPath(path), { bigint: true }));
    return first.dev === second.dev && first.ino === second.ino;
  } catch {
    return false;
  }
}
