import { statSync } from "node:fs";
import { toFsPath } from "@tuckbox/storage/internal";

function identityOf(path: string): string | undefined {
  try {
    const { dev, ino } = statSync(toFsPath(path), { bigint: true });
    return `${dev}:${ino}`;
  } catch {
    return undefined;
  }
}

/** Whether the file that is being read is, under any name, among those that are being written. */
export function isAmong(read: string, written: readonly string[] = []): boolean {
  const identity = identityOf(read);
  return identity !== undefined && written.some((path) => identityOf(path) === identity);
}
