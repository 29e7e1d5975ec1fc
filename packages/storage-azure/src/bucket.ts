import {
  type Bucket,
  type ObjectInfo,
  type Piece,
  parseContentRange,
  readBody,
  type Upload,
} from "@tuckbox/storage/internal/cloud";
import { type AzureOptions, containerClient } from "./client.js";
import { codeOf, explain, type SdkError } from "./errors.js";
import { placeOf } from "./tiers.js";
import { blockUpload, publishing } from "./upload.js";

function hexOf(md5: Uint8Array | undefined): string | undefined {
  return md5?.length ? Buffer.from(md5).toString("hex") : undefined;
}

export async function azureBucket(name: string, options: AzureOptions): Promise<Bucket> {
  const container = await containerClient(name, options);
  return {
    url: `az://${name}/`,
    suffixRanges: false,
    mostParts: 50_000,
    explain,
    async read(key, range, attempt): Promise<Piece> {
      try {
        const answer = await container.getBlobClient(key).download(range?.start, range && range.end - range.start, {
          abortSignal: attempt.signal,
          maxRetryRequests: 0,
        });
        const { start = 0, size = answer.contentLength } = parseContentRange(answer.contentRange);
        const bytes = await readBody(answer.readableStreamBody, answer.contentLength, attempt);
        return { start, size, version: answer.etag, bytes };
      } catch (error) {
        if ((error as SdkError).statusCode === 416) return { start: 0, size: 0, bytes: new Uint8Array() };
        throw error;
      }
    },
    async head(key, abortSignal): Promise<ObjectInfo> {
      const head = await container.getBlobClient(key).getProperties({ abortSignal });
      const [size, modified] = [head.contentLength ?? 0, head.lastModified ?? new Date()];
      return {
        name: key,
        size,
        modified,
        ...placeOf(head),
        token: head.metadata?.tuckbox,
        md5: hexOf(head.contentMD5),
      };
    },
    async list(prefix, continuationToken, abortSignal): ReturnType<Bucket["list"]> {
      for await (const page of container.listBlobsFlat({ prefix, abortSignal }).byPage({ continuationToken })) {
        const blobs = page.segment.blobItems
          // An account with a hierarchical namespace lists its directories too.
          .filter(({ properties }) => (properties as { ResourceType?: string }).ResourceType !== "directory")
          .map(({ name, properties }) => ({
            name,
            size: properties.contentLength ?? 0,
            modified: properties.lastModified,
            ...placeOf(properties),
          }));
        return { blobs, next: page.continuationToken };
      }
      return { blobs: [] };
    },
    async put(key, bytes, md5, creation, abortSignal): Promise<string | undefined> {
      const options = { ...publishing(creation, abortSignal), blobHTTPHeaders: { blobContentMD5: md5 } };
      return hexOf((await container.getBlockBlobClient(key).upload(bytes, bytes.length, options)).contentMD5);
    },
    async startUpload(key, creation): Promise<Upload> {
      return blockUpload(container.getBlockBlobClient(key), creation);
    },
    async delete(key, abortSignal): Promise<void> {
      await container.getBlobClient(key).delete({ abortSignal });
    },
    async rehydrate(key, priority, abortSignal): Promise<void> {
      // To the hot tier, which alone has no charge for leaving it early.
      const rehydratePriority = priority === "high" ? "High" : "Standard";
      try {
        await container.getBlobClient(key).setAccessTier("Hot", { rehydratePriority, abortSignal });
      } catch (error) {
        if (codeOf(error) !== "BlobBeingRehydrated") throw error;
      }
    },
  };
}
