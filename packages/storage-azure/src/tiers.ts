import type { BlobState, Tier } from "@tuckbox/storage";

export const tierNames: Record<Tier, string> = { hot: "Hot", cool: "Cool", cold: "Cold", archive: "Archive" };

/** While a blob is rehydrating it stays in the archive tier, and has an archive status. */
export function placeOf(properties: { accessTier?: string; archiveStatus?: string }): { tier: Tier; state: BlobState } {
  const tier = (Object.keys(tierNames) as Tier[]).find((each) => tierNames[each] === properties.accessTier) ?? "hot";
  if (tier !== "archive") return { tier, state: "online" };
  return { tier, state: properties.archiveStatus?.startsWith("rehydrate-pending") ? "rehydrating" : "offline" };
}
