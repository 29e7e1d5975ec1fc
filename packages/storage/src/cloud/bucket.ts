import { TuckboxError } from "@tuckbox/format";
import { concatBytes } from "@tuckbox/format/internal";
import type { Piece, Range } from "../remote/remote-source.js";
import { type Attempt, retrying } from "../remote/retry.js";
import type { RemoteOptions } from "../source.js";
import type { BlobInfo, RehydratePriority, Tier } from "../store.js";

/** How an object comes to be. */
export interface Creation {
  /** Random, and kept in the object's metadata, so that a writer whose answer got lost can know its own object. */
  token: string;
  overwrite: boolean;
  tier?: Tier;
}

export interface ObjectInfo extends BlobInfo {
  token?: string;
  /** In hexadecimal, where the service gives one. */
  md5?: string;
}

/** An object that is sent in parts. They count from 0. */
export interface Upload {
  sendPart(index: number, bytes: Uint8Array, md5: Buffer, signal: AbortSignal): Promise<void>;
  complete(count: number, signal: AbortSignal): Promise<void>;
  abort(signal: AbortSignal): Promise<void>;
}

/** One bucket or container of a provider. Each call is a single try, and throws whatever the SDK throws. */
export interface Bucket {
  /** Such as "s3://photos/". */
  url: string;
  suffixRanges: boolean;
  mostParts: number;
  read(key: string, range: Range | undefined, attempt: Attempt): Promise<Piece>;
  head(key: string, signal: AbortSignal): Promise<ObjectInfo>;
  list(prefix: string, cursor: string | undefined, signal: AbortSignal): Promise<{ blobs: BlobInfo[]; next?: string }>;
  /** Has the service check `md5`. Gives, in hexadecimal, the MD5 that the service found, if it tells. */
  put(
    key: string,
    bytes: Uint8Array,
    md5: Buffer,
    creation: Creation,
    signal: AbortSignal,
  ): Promise<string | undefined>;
  startUpload(key: string, creation: Creation, signal: AbortSignal): Promise<Upload>;
  delete(key: string, signal: AbortSignal): Promise<void>;
  /** Succeeds also if the object is being rehydrated already. */
  rehydrate(key: string, priority: RehydratePriority, signal: AbortSignal): Promise<void>;
  /** The error for what the SDK threw at "VERB NAME": a `PassingError` if another try may help. */
  explain(error: unknown, verb: string, name: string): Error;
}

/** One try, with the SDK's errors explained. */
export async function explained<T>(bucket: Bucket, verb: string, key: string, request: Promise<T>): Promise<T> {
  try {
    return await request;
  } catch (error) {
    throw error instanceof TuckboxError ? error : bucket.explain(error, verb, bucket.url + key);
  }
}

/** A request with all its tries. A long job hangs on each one, so there are more of them than for a source. */
export function call<T>(
  bucket: Bucket,
  verb: string,
  key: string,
  options: RemoteOptions,
  request: (attempt: Attempt) => Promise<T>,
): Promise<T> {
  return retrying(`${verb} ${bucket.url}${key}`, { ...options, retries: options.retries ?? 8 }, (attempt) =>
    explained(bucket, verb, key, request(attempt)),
  );
}

export function unlessMissing(error: unknown): undefined {
  if ((error as TuckboxError | undefined)?.code === "ERR_MISSING") return undefined;
  throw error;
}

export function lookUp(bucket: Bucket, key: string, options: RemoteOptions): Promise<ObjectInfo | undefined> {
  return call(bucket, "look up", key, options, ({ signal }) => bucket.head(key, signal)).catch(unlessMissing);
}

/** All of a body that should have `length` bytes. */
export async function readBody(body: unknown, length: number | undefined, attempt: Attempt): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of body as AsyncIterable<Uint8Array>) {
    attempt.signal.throwIfAborted();
    attempt.progress();
    chunks.push(chunk);
  }
  const bytes = concatBytes(chunks);
  if (bytes.length !== (length ?? bytes.length)) {
    throw Object.assign(new Error("the answer was cut short"), { code: "ECONNRESET" });
  }
  return bytes;
}
