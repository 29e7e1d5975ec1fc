import { concatBytes } from "@tuckbox/format/internal";
import type { RemoteOptions, Source } from "../source.js";
import {
  type BlobInfo,
  type BlobState,
  checkBlobName,
  checkPriority,
  checkTier,
  missingError,
  type Store,
  type StoreCallOptions,
} from "../store.js";
import { type Bucket, call, lookUp, unlessMissing } from "./bucket.js";
import { type CloudOptions, cloudSource } from "./cloud-source.js";
import { newCreation, putObject } from "./publish.js";

/** The objects whose keys start with `root`, which is empty or ends in a slash. */
export function cloudStore(bucket: Bucket, root: string, { timeout, retries = 8 }: CloudOptions): Store {
  function keyOf(name: string): string {
    checkBlobName(name);
    return root + name;
  }

  function settings({ signal }: StoreCallOptions = {}): RemoteOptions {
    return { timeout, retries, signal };
  }

  async function status(name: string, options?: StoreCallOptions): Promise<BlobInfo | undefined> {
    const found = await lookUp(bucket, keyOf(name), settings(options));
    return found && { name, size: found.size, modified: found.modified, tier: found.tier, state: found.state };
  }

  async function stateOf(name: string, options?: StoreCallOptions): Promise<BlobState> {
    const found = await status(name, options);
    if (!found) throw missingError(bucket.url + keyOf(name));
    return found.state;
  }

  return {
    name: (bucket.url + root).slice(0, -1),
    status,
    async *list(prefix = "", options = {}): AsyncIterable<BlobInfo> {
      const key = root + prefix;
      let cursor: string | undefined;
      do {
        const page = await call(bucket, "list", key, settings(options), ({ signal }) =>
          bucket.list(key, cursor, signal),
        );
        for (const blob of page.blobs) {
          // Consoles mark a folder with an empty object.
          if (!blob.name.endsWith("/")) yield { ...blob, name: blob.name.slice(root.length) };
        }
        cursor = page.next;
      } while (cursor);
    },
    async get(name, options): Promise<Uint8Array> {
      const key = keyOf(name);
      return (await call(bucket, "read", key, settings(options), (attempt) => bucket.read(key, undefined, attempt)))
        .bytes;
    },
    async open(name, options): Promise<Source> {
      return cloudSource(bucket, keyOf(name), settings(options));
    },
    async put(name, data, options = {}): Promise<void> {
      checkTier(options.tier);
      const bytes = Array.isArray(data) ? concatBytes(data) : data;
      await putObject(bucket, keyOf(name), bytes, newCreation(options), settings(options));
    },
    async delete(name, options): Promise<void> {
      const key = keyOf(name);
      await call(bucket, "delete", key, settings(options), ({ signal }) => bucket.delete(key, signal)).catch(
        unlessMissing,
      );
    },
    async rehydrate(name, priority, options): Promise<BlobState> {
      checkPriority(priority);
      const state = await stateOf(name, options);
      if (state !== "offline") return state;
      const key = keyOf(name);
      await call(bucket, "rehydrate", key, settings(options), ({ signal }) => bucket.rehydrate(key, priority, signal));
      return (await stateOf(name, options)) === "online" ? "online" : "rehydrating";
    },
  };
}
