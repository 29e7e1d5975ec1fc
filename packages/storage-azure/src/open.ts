import type { CloudOptions, RemoteOptions, Sink, SinkOptions, Source, Store } from "@tuckbox/storage";
import { cloudSink, cloudSource, cloudStore, parseCloudUrl } from "@tuckbox/storage/internal/cloud";
import { azureBucket } from "./bucket.js";
import type { AzureOptions } from "./client.js";

/** Opens `az://container/blob` for reading. If the blob is replaced meanwhile, reads fail with `ERR_CHANGED`. */
export async function openSource(url: string | URL, options: AzureOptions & RemoteOptions = {}): Promise<Source> {
  const { bucket, key } = parseCloudUrl(url, "az", "object");
  return cloudSource(await azureBucket(bucket, options), key, options);
}

/** Streams an upload to `az://container/blob`. The blob appears on `close`; an abort or a failure discards its blocks. */
export async function openSink(
  url: string | URL,
  options: AzureOptions & SinkOptions & CloudOptions = {},
): Promise<Sink> {
  const { bucket, key } = parseCloudUrl(url, "az", "object");
  return cloudSink(await azureBucket(bucket, options), key, options);
}

/** Opens `az://container` or `az://container/prefix` as a store. The container must exist. */
export async function openStore(url: string | URL, options: AzureOptions & CloudOptions = {}): Promise<Store> {
  const { bucket, key } = parseCloudUrl(url, "az", "store");
  return cloudStore(await azureBucket(bucket, options), key, options);
}
