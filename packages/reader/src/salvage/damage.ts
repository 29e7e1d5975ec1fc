import { LimitError, StorageError } from "@tuckbox/format";
import { stopsTheJob } from "../verify.js";

/** Whether an error tells of the archive's bytes, and not of the source or the caller. */
export function isDamage(error: unknown): boolean {
  return !stopsTheJob(error) && !(error instanceof StorageError);
}

/** Gives `undefined` for what is damaged. What is past a limit may be sound, so that stays an error. */
export async function unlessDamaged<T>(read: () => T | Promise<T>): Promise<T | undefined> {
  try {
    return await read();
  } catch (error) {
    if (!isDamage(error) || error instanceof LimitError) throw error;
    return undefined;
  }
}
