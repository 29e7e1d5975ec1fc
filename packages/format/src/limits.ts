import { LimitError, UsageError } from "./errors.js";

/** What a reader will spend on an archive (FORMAT.md §13). Sizes are in bytes. */
export interface Limits {
  headerSize: number;
  slots: number;
  /** Memory for one Argon2id slot. */
  kdfMemory: number;
  /** The sum over all slots of Argon2id's KiB × passes, and of PBKDF2's rounds. */
  kdfCost: number;
  blockSize: number;
  pageSize: number;
  /** How many times longer than its frame a block may decode to. */
  expansion: number;
  treeDepth: number;
  pathLength: number;
  /** The encoded size of one entry's attributes, or of the archive's metadata. */
  attributeSize: number;
  volumes: number;
  entries: number;
  /** The sum of the sizes of the files in one read, extraction or verification. */
  totalSize: number;
}

export const defaultLimits: Readonly<Limits> = Object.freeze({
  headerSize: 2 ** 20,
  slots: 256,
  kdfMemory: 2 ** 30,
  kdfCost: 2 ** 24,
  blockSize: 2 ** 26,
  pageSize: 2 ** 24,
  expansion: 2 ** 16,
  treeDepth: 32,
  pathLength: 2 ** 16,
  attributeSize: 2 ** 20,
  volumes: 2 ** 16,
  entries: 2 ** 32,
  totalSize: 2 ** 50,
});

/** Fills in the defaults. A misspelt name or a value that could never trip is refused. */
export function resolveLimits(given: Partial<Limits> = {}): Limits {
  const limits = { ...defaultLimits };
  for (const [name, value] of Object.entries(given)) {
    if (!Object.hasOwn(limits, name)) {
      throw new UsageError(`there is no limit "${name}"; there are ${Object.keys(limits).join(", ")}`);
    }
    if (value === undefined) continue;
    if (typeof value !== "number" || !(value >= 0))
      throw new UsageError(`the ${name} limit must be a number from 0 up`);
    limits[name as keyof Limits] = value;
  }
  return limits;
}

export function checkLimit(limits: Limits, name: keyof Limits, actual: number): void {
  if (actual > limits[name]) throw new LimitError(name, limits[name], actual);
}
