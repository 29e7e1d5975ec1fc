import { StorageError, UsageError } from "@tuckbox/format";
import { isFileName, type Source } from "./source.js";

/** From dear to keep and cheap to read, to the reverse. Only `archive` takes a blob offline. */
export type Tier = "hot" | "cool" | "cold" | "archive";

export type BlobState = "online" | "offline" | "rehydrating";

export type RehydratePriority = "standard" | "high";

export interface BlobInfo {
  name: string;
  size: number;
  /** By the store's clock, which may count whole seconds. */
  modified: Date;
  tier: Tier;
  state: BlobState;
}

export interface StoreCallOptions {
  signal?: AbortSignal;
}

export interface PutOptions extends StoreCallOptions {
  /** Default: the store's own. A directory has no tiers, and keeps every blob hot. */
  tier?: Tier;
  /** Replace a blob of that name. Without this, exactly one of several racing puts wins and the rest get `ERR_EXISTS`. */
  overwrite?: boolean;
}

/**
 * Named blobs, each of which appears whole or not at all. A name is `/`-separated, and no blob may lie below another.
 * Reading fails with `ERR_MISSING` if there is no such blob, and with `ERR_OFFLINE` unless it is online.
 */
export interface Store {
  /** For messages. */
  readonly name: string;
  /** The blobs whose names start with `prefix`, in byte order. A listing may call a blob offline that `status` knows better. */
  list(prefix?: string, options?: StoreCallOptions): AsyncIterable<BlobInfo>;
  /** Undefined if there is no such blob. */
  status(name: string, options?: StoreCallOptions): Promise<BlobInfo | undefined>;
  get(name: string, options?: StoreCallOptions): Promise<Uint8Array>;
  /** For reading ranges. Close it after use. */
  open(name: string, options?: StoreCallOptions): Promise<Source>;
  /** Resolves once the blob is durable and, in a cloud, the service has confirmed its checksum. Leave `data` alone until then. */
  put(name: string, data: Uint8Array | Uint8Array[], options?: PutOptions): Promise<void>;
  /** Succeeds also if there is no such blob. */
  delete(name: string, options?: StoreCallOptions): Promise<void>;
  /** Starts to bring an offline blob online, and gives its state. It orders nothing for a blob in any other state. */
  rehydrate(name: string, priority: RehydratePriority, options?: StoreCallOptions): Promise<BlobState>;
}

/** Where a directory store keeps unfinished blobs. No store takes it as part of a name. */
export const stagingName = ".tuckbox-staging";

export function checkBlobName(name: string): void {
  if (/\p{Cc}/u.test(name) || !name.split("/").every((part) => isFileName(part) && part !== stagingName)) {
    throw new UsageError(`${JSON.stringify(name)} cannot name a blob`);
  }
}

export function checkTier(tier: Tier | undefined): void {
  if (tier !== undefined && !["hot", "cool", "cold", "archive"].includes(tier)) {
    throw new UsageError(`there is no tier "${tier}"; choose hot, cool, cold or archive`);
  }
}

export function checkPriority(priority: RehydratePriority): void {
  if (priority !== "standard" && priority !== "high") {
    throw new UsageError(`there is no priority "${priority}"; choose standard or high`);
  }
}

export function missingError(name: string, cause?: unknown): StorageError {
  return new StorageError("ERR_MISSING", `${name} does not exist`, { cause });
}

export function offlineError(name: string, cause?: unknown): StorageError {
  const message = `${name} is offline in a cold tier; it can be read once it has been rehydrated`;
  return new StorageError("ERR_OFFLINE", message, { cause });
}
