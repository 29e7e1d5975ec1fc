import {
  AbortMultipartUploadCommand,
  type CompletedPart,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  DeleteObjectCommand,
  GetObjectCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  type PutObjectOutput,
  RestoreObjectCommand,
  UploadPartCommand,
} from "@aws-sdk/client-s3";
import { StorageError } from "@tuckbox/format";
import {
  type Bucket,
  type Creation,
  type ObjectInfo,
  type Piece,
  parseContentRange,
  rangeHeader,
  readBody,
  type Upload,
} from "@tuckbox/storage/internal/cloud";
import { createClient, type S3Options } from "./client.js";
import { explain, type SdkError, statusOf } from "./errors.js";
import { placeOf, placeOfHead, restoreRequest, storageClasses } from "./tiers.js";

/** The ETag of an object that was put whole is its MD5, unless the service encrypts with a key of the customer's. */
function md5In({ ETag, ServerSideEncryption = "AES256", SSECustomerAlgorithm }: PutObjectOutput): string | undefined {
  if (ServerSideEncryption !== "AES256" || SSECustomerAlgorithm) return undefined;
  return /^"?([\da-f]{32})"?$/.exec(ETag?.toLowerCase() ?? "")?.[1];
}

function propertiesOf({ token, tier }: Creation): object {
  return { Metadata: { tuckbox: token }, StorageClass: tier && storageClasses[tier] };
}

function conditionOf({ overwrite }: Creation): object {
  return overwrite ? {} : { IfNoneMatch: "*" };
}

function ignoring(name: string): (error: SdkError) => void {
  return (error) => {
    if (error.name !== name) throw error;
  };
}

export function s3Bucket(Bucket: string, options: S3Options): Bucket {
  const client = createClient(options);
  const url = `s3://${Bucket}/`;

  async function startUpload(Key: string, creation: Creation, abortSignal: AbortSignal): Promise<Upload> {
    const command = new CreateMultipartUploadCommand({ Bucket, Key, ...propertiesOf(creation) });
    const upload = { Bucket, Key, UploadId: (await client.send(command, { abortSignal })).UploadId };
    const Parts: CompletedPart[] = [];
    return {
      async sendPart(index, Body, md5, abortSignal): Promise<void> {
        const PartNumber = index + 1;
        const part = new UploadPartCommand({ ...upload, PartNumber, Body, ContentMD5: md5.toString("base64") });
        Parts[index] = { PartNumber, ETag: (await client.send(part, { abortSignal })).ETag };
      },
      async complete(_count, abortSignal): Promise<void> {
        const input = { ...upload, MultipartUpload: { Parts }, ...conditionOf(creation) };
        await client.send(new CompleteMultipartUploadCommand(input), { abortSignal });
      },
      async abort(abortSignal): Promise<void> {
        await client.send(new AbortMultipartUploadCommand(upload), { abortSignal }).catch(ignoring("NoSuchUpload"));
      },
    };
  }

  return {
    url,
    suffixRanges: true,
    mostParts: 10_000,
    explain,
    startUpload,
    async read(Key, range, attempt): Promise<Piece> {
      const command = new GetObjectCommand({ Bucket, Key, Range: range && rangeHeader(range) });
      try {
        const answer = await client.send(command, { abortSignal: attempt.signal });
        const { start = 0, size = answer.ContentLength } = parseContentRange(answer.ContentRange);
        if (range && !answer.ContentRange && (size ?? 0) > range.end - range.start) {
          throw new StorageError("ERR_IO", `cannot read ${url}${Key}: the service ignores Range requests`);
        }
        return { start, size, version: answer.ETag, bytes: await readBody(answer.Body, answer.ContentLength, attempt) };
      } catch (error) {
        if (statusOf(error) === 416) return { start: 0, size: 0, bytes: new Uint8Array() };
        throw error;
      }
    },
    async head(Key, abortSignal): Promise<ObjectInfo> {
      const head = await client.send(new HeadObjectCommand({ Bucket, Key }), { abortSignal });
      const [size, modified] = [head.ContentLength ?? 0, head.LastModified ?? new Date()];
      return { name: Key, size, modified, ...placeOfHead(head), token: head.Metadata?.tuckbox, md5: md5In(head) };
    },
    async list(Prefix, ContinuationToken, abortSignal): ReturnType<Bucket["list"]> {
      const page = await client.send(
        new ListObjectsV2Command({ Bucket, Prefix, ContinuationToken, OptionalObjectAttributes: ["RestoreStatus"] }),
        { abortSignal },
      );
      const blobs = (page.Contents ?? []).map((object) => ({
        name: object.Key ?? "",
        size: object.Size ?? 0,
        modified: object.LastModified ?? new Date(),
        ...placeOf(object.StorageClass, object.RestoreStatus?.IsRestoreInProgress),
      }));
      if (page.IsTruncated && !page.NextContinuationToken) {
        throw new StorageError(
          "ERR_IO",
          `cannot list ${url}${Prefix}: the service gives only the start of the listing`,
        );
      }
      return { blobs, next: page.NextContinuationToken };
    },
    async put(Key, Body, md5, creation, abortSignal): Promise<string | undefined> {
      const input = { Bucket, Key, Body, ContentMD5: md5.toString("base64") };
      const command = new PutObjectCommand({ ...input, ...propertiesOf(creation), ...conditionOf(creation) });
      return md5In(await client.send(command, { abortSignal }));
    },
    async delete(Key, abortSignal): Promise<void> {
      await client.send(new DeleteObjectCommand({ Bucket, Key }), { abortSignal });
    },
    async rehydrate(Key, priority, abortSignal): Promise<void> {
      const head = await client.send(new HeadObjectCommand({ Bucket, Key }), { abortSignal });
      if (placeOfHead(head).state !== "offline") return;
      const command = new RestoreObjectCommand({ Bucket, Key, RestoreRequest: restoreRequest(head, priority) });
      await client.send(command, { abortSignal }).catch(ignoring("RestoreAlreadyInProgress"));
    },
  };
}
