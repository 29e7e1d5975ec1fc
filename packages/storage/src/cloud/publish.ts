import { StorageError } from "@tuckbox/format";
import { existsError } from "../file-error.js";
import type { RemoteOptions } from "../source.js";
import type { Tier } from "../store.js";
import { type Bucket, type Creation, call, lookUp, unlessMissing } from "./bucket.js";

/** The SDKs report no progress while they send, so the time-out grows as if the link carried this many bytes a ms. */
const slowestLink = 32;

export function newCreation({ overwrite = false, tier }: { overwrite?: boolean; tier?: Tier }): Creation {
  return { token: crypto.randomUUID().replaceAll("-", ""), overwrite, tier };
}

export function md5Of(bytes: Uint8Array): Buffer {
  const hash = process.getBuiltinModule("node:crypto").createHash("md5");
  for (let at = 0; at < bytes.length; at += 1 << 30) hash.update(bytes.subarray(at, at + (1 << 30)));
  return hash.digest();
}

export function forSending(options: RemoteOptions, length: number): RemoteOptions {
  return { ...options, timeout: (options.timeout ?? 30_000) + Math.floor(length / slowestLink) };
}

/**
 * Makes the request that publishes an object. A try may land although its answer is lost, and the next one is then
 * refused, so after a failure the object's token decides. Gives the MD5 that the service reports.
 */
export async function publish(
  bucket: Bucket,
  key: string,
  creation: Creation,
  options: RemoteOptions,
  length: number,
  request: (signal: AbortSignal) => Promise<string | undefined>,
): Promise<string | undefined> {
  let tries = 0;
  try {
    return await call(bucket, "write", key, forSending(options, length), ({ signal }) => {
      tries++;
      return request(signal);
    });
  } catch (error) {
    options.signal?.throwIfAborted();
    const refused = (error as StorageError).code === "ERR_EXISTS";
    if (refused && tries === 1) throw error;
    const found = await lookUp(bucket, key, refused ? options : { ...options, retries: 1 }).catch((unknown) => {
      // Without the token, a refusal does not show whose object it is.
      throw refused ? unknown : error;
    });
    if (found?.token === creation.token) return found.md5;
    throw found && !creation.overwrite ? existsError(bucket.url + key, error) : error;
  }
}

/** Stores an object in one request. */
export async function putObject(
  bucket: Bucket,
  key: string,
  bytes: Uint8Array,
  creation: Creation,
  options: RemoteOptions,
): Promise<void> {
  const md5 = md5Of(bytes);
  const stored = await publish(bucket, key, creation, options, bytes.length, (signal) =>
    bucket.put(key, bytes, md5, creation, signal),
  );
  if (stored === undefined || stored === md5.toString("hex")) return;
  await call(bucket, "delete the damaged", key, options, ({ signal }) => bucket.delete(key, signal)).catch(
    unlessMissing,
  );
  throw new StorageError("ERR_IO", `cannot write ${bucket.url}${key}: it arrived with another checksum; try again`);
}
