import type { HeadObjectOutput, RestoreRequest, StorageClass } from "@aws-sdk/client-s3";
import type { BlobState, RehydratePriority, Tier } from "@tuckbox/storage";

export const storageClasses: Record<Tier, StorageClass> = {
  hot: "STANDARD",
  cool: "STANDARD_IA",
  cold: "GLACIER_IR",
  archive: "DEEP_ARCHIVE",
};

const tiers: Record<string, Tier> = {
  STANDARD_IA: "cool",
  ONEZONE_IA: "cool",
  GLACIER_IR: "cold",
  GLACIER: "archive",
  DEEP_ARCHIVE: "archive",
};

/** How long S3 keeps the readable copy of an archived object. */
const restoredDays = 7;

/** `restoring` is undefined if no restore was ordered, and false once one has finished. */
export function placeOf(storageClass = "", restoring?: boolean): { tier: Tier; state: BlobState } {
  const tier = tiers[storageClass] ?? "hot";
  if (tier !== "archive" || restoring === false) return { tier, state: "online" };
  return { tier, state: restoring ? "rehydrating" : "offline" };
}

export function placeOfHead(head: HeadObjectOutput): { tier: Tier; state: BlobState } {
  const ongoing = /ongoing-request="(true|false)"/.exec(head.Restore ?? "")?.[1];
  // Intelligent-Tiering archives an object without changing its class.
  return placeOf(head.ArchiveStatus ? "GLACIER" : head.StorageClass, ongoing ? ongoing === "true" : undefined);
}

/** The deep classes have no Expedited retrieval, so there "high" is Standard, and "standard" is Bulk. */
export function restoreRequest(head: HeadObjectOutput, priority: RehydratePriority): RestoreRequest {
  const deep = head.StorageClass === "DEEP_ARCHIVE" || head.ArchiveStatus === "DEEP_ARCHIVE_ACCESS";
  const [slow, fast] = deep ? (["Bulk", "Standard"] as const) : (["Standard", "Expedited"] as const);
  return {
    Days: head.ArchiveStatus ? undefined : restoredDays,
    GlacierJobParameters: { Tier: priority === "high" ? fast : slow },
  };
}
