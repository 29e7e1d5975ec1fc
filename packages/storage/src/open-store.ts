import { openDirectoryStore } from "#files";
import { localOnly } from "./location.js";
import type { Store } from "./store.js";

/** Opens a directory as a store. Nothing is written, and the directory need not exist, until the first `put`. */
export async function openStore(directory: string | URL): Promise<Store> {
  return openDirectoryStore(localOnly(directory, "keep a store at"));
}
