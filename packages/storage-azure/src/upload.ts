import type { BlockBlobClient } from "@azure/storage-blob";
import type { Creation, Upload } from "@tuckbox/storage/internal/cloud";
import { tierNames } from "./tiers.js";

/** The options of a request that publishes a blob. */
export function publishing({ token, tier, overwrite }: Creation, abortSignal: AbortSignal): object {
  return {
    metadata: { tuckbox: token },
    tier: tier && tierNames[tier],
    conditions: overwrite ? {} : { ifNoneMatch: "*" },
    abortSignal,
  };
}

export function blockUpload(blob: BlockBlobClient, creation: Creation): Upload {
  // The ids of one blob's blocks must have one length; 48 bytes is what the SDK's own uploads use.
  function idOf(index: number): string {
    return btoa(creation.token + String(index).padStart(16, "0"));
  }

  return {
    async sendPart(index, bytes, md5, abortSignal): Promise<void> {
      await blob.stageBlock(idOf(index), bytes, bytes.length, { transactionalContentMD5: md5, abortSignal });
    },
    async complete(count, abortSignal): Promise<void> {
      const ids = Array.from({ length: count }, (_, index) => idOf(index));
      await blob.commitBlockList(ids, publishing(creation, abortSignal));
    },
    // Azure has no call that drops staged blocks, but a commit drops those that it does not list. That is only safe
    // where there is no blob and no other writer; elsewhere the service drops them itself after a week.
    async abort(abortSignal): Promise<void> {
      const { uncommittedBlocks = [] } = await blob.getBlockList("uncommitted", { abortSignal });
      const own = uncommittedBlocks.filter(({ name }) => atob(name).startsWith(creation.token));
      const mark = `${creation.token}-aborted`;
      if (own.length > 0 && own.length === uncommittedBlocks.length && !(await blob.exists({ abortSignal }))) {
        await blob.commitBlockList([], publishing({ token: mark, overwrite: false }, abortSignal));
      }
      const { metadata, etag } = await blob.getProperties({ abortSignal });
      if (metadata?.tuckbox === mark) await blob.delete({ conditions: { ifMatch: etag }, abortSignal });
    },
  };
}
