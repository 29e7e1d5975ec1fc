import { cloudFor } from "@tuckbox/reader/internal";
import { openStore, type RemoteOptions, type Store } from "@tuckbox/storage";
import { schemeOf } from "@tuckbox/storage/internal";
import { hasCode } from "./faults.js";
import { highestIn } from "./layout.js";

/** A directory, an `s3:` or `az:` URL, or a store. */
export type RepositoryLocation = string | URL | Store;

export async function storeAt(location: RepositoryLocation, options?: RemoteOptions): Promise<Store> {
  if (typeof location !== "string" && !(location instanceof URL)) return location;
  const cloud = (await cloudFor(location)) as
    | { openStore(url: string, options?: RemoteOptions): Promise<Store> }
    | undefined;
  return cloud ? cloud.openStore(String(location), options) : openStore(location);
}

/** Whether there is a repository at `location`. It needs no key. */
export async function isRepository(
  location: RepositoryLocation,
  options: { signal?: AbortSignal } = {},
): Promise<boolean> {
  const scheme = typeof location === "string" || location instanceof URL ? schemeOf(location) : undefined;
  if (scheme !== undefined && !["file", "s3", "az"].includes(scheme)) return false;
  let store: Store;
  try {
    store = await storeAt(location);
  } catch (error) {
    // It is a file.
    if (hasCode(error, "ERR_IO") && (scheme ?? "file") === "file") return false;
    throw error;
  }
  return (await highestIn(store, "config", options.signal)) > 0;
}
