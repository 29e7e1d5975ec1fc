import { openRemote, type RemoteFile } from "../remote/remote-source.js";
import type { RemoteOptions, Source } from "../source.js";
import { type Bucket, explained } from "./bucket.js";

/** How the requests of a cloud sink or store are timed and repeated. `retries` defaults to 8 here. */
export type CloudOptions = Pick<RemoteOptions, "timeout" | "retries">;

function cloudFile(bucket: Bucket, key: string): RemoteFile {
  return {
    name: bucket.url + key,
    suffixRanges: bucket.suffixRanges,
    fetch: (range, attempt) => explained(bucket, "read", key, bucket.read(key, range, attempt)),
    sibling: (fileName) => cloudFile(bucket, key.slice(0, key.lastIndexOf("/") + 1) + fileName),
  };
}

export function cloudSource(bucket: Bucket, key: string, options: RemoteOptions): Promise<Source> {
  return openRemote(cloudFile(bucket, key), options);
}
