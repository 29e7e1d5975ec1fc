import type { CloudOptions, RemoteOptions, Sink, SinkOptions, Source, Store } from "@tuckbox/storage";
import { cloudSink, cloudSource, cloudStore, parseCloudUrl } from "@tuckbox/storage/internal/cloud";
import { s3Bucket } from "./bucket.js";
import type { S3Options } from "./client.js";

/** Opens `s3://bucket/key` for reading. If the object is replaced meanwhile, reads fail with `ERR_CHANGED`. */
export async function openSource(url: string | URL, options: S3Options & RemoteOptions = {}): Promise<Source> {
  const { bucket, key } = parseCloudUrl(url, "s3", "object");
  return cloudSource(s3Bucket(bucket, options), key, options);
}

/** Streams an upload to `s3://bucket/key`. The object appears on `close`; an abort or a failure leaves no parts. */
export async function openSink(url: string | URL, options: S3Options & SinkOptions & CloudOptions = {}): Promise<Sink> {
  const { bucket, key } = parseCloudUrl(url, "s3", "object");
  return cloudSink(s3Bucket(bucket, options), key, options);
}

/** Opens `s3://bucket` or `s3://bucket/prefix` as a store. The bucket must exist. */
export async function openStore(url: string | URL, options: S3Options & CloudOptions = {}): Promise<Store> {
  const { bucket, key } = parseCloudUrl(url, "s3", "store");
  return cloudStore(s3Bucket(bucket, options), key, options);
}
