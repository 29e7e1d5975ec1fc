// Snapshots that are in the store and that the log does not know (REPOSITORY.md §5). The backup that made one is still
// running or was broken off, or else the store has lost the record that published it.
import { TuckboxError } from "@tuckbox/format";
import type { Blobs } from "./blobs.js";
import type { Catalog, Listed } from "./catalog.js";
import { about, hasCode, isLoss } from "./faults.js";
import { named, namesIn, stemOf } from "./layout.js";
import { inParallel } from "./parallel.js";
import { filterSnapshots, readDescription, type SnapshotSelector, selectSnapshot } from "./snapshots.js";

/** The ids of the unlisted ones among `names`, which are those of snapshot blobs. */
export function unlistedAmong(catalog: Catalog, names: readonly string[]): string[] {
  const listed = new Set(catalog.state.snapshots.map(({ blob }) => blob));
  return names
    .filter((name) => catalog.isAvailable(name))
    .map(stemOf)
    .filter((blob) => !listed.has(blob));
}

export async function listUnlisted(blobs: Blobs, catalog: Catalog, signal?: AbortSignal): Promise<string[]> {
  return unlistedAmong(catalog, await namesIn(blobs.store, "snapshots", signal));
}

/** Describes them, oldest first. One that a prune has deleted meanwhile is left out. */
export async function readUnlisted(
  blobs: Blobs,
  ids: readonly string[],
  signal?: AbortSignal,
): Promise<{ found: Listed[]; damage: TuckboxError[] }> {
  const found: Listed[] = [];
  const damage: TuckboxError[] = [];
  await inParallel(ids, async (blob) => {
    try {
      found.push(await readDescription(blobs, blob, signal));
    } catch (error) {
      if (!isLoss(error)) throw error;
      if (!hasCode(error, "ERR_MISSING")) damage.push(about(named("snapshots", blob), error));
    }
  });
  return { found: found.sort((a, b) => a.time - b.time), damage };
}

/** As `selectSnapshot`, but a hash may also be that of an unlisted snapshot. */
export async function chooseSnapshot(
  blobs: Blobs,
  catalog: Catalog,
  selector: SnapshotSelector & { signal?: AbortSignal },
): Promise<Listed> {
  const { snapshots } = catalog.state;
  if (typeof selector.at === "string" && filterSnapshots(snapshots, selector).length === 0) {
    const { found } = await readUnlisted(blobs, await listUnlisted(blobs, catalog, selector.signal), selector.signal);
    const unlisted = filterSnapshots(found, selector).at(-1);
    if (unlisted) return unlisted;
  }
  return selectSnapshot(snapshots, selector);
}

export function lostRecord({ hash, host, source }: Listed): TuckboxError {
  return new TuckboxError(
    "ERR_MISSING",
    `the log may have lost a record: it does not list snapshot ${hash.slice(0, 16)} of ${host}:${source}, which has offloaded files that no listed snapshot has`,
  );
}
