import { FormatError, TuckboxError, UsageError } from "@tuckbox/format";
import { checkLimit, type EntryRecord, equalBytes, type Key, keyToPath } from "@tuckbox/format/internal";
import type { Archive } from "@tuckbox/reader";
import { contentHash, inContentOrder, type Snapshot, snapshotOf, Workload } from "@tuckbox/reader/internal";
import type { SinkTarget } from "@tuckbox/storage";
import { type CreateOptions, createSession } from "./create.js";
import { EntryTable } from "./entries.js";
import type { Content } from "./ingest.js";
import { openInput } from "./input.js";
import { mapExtents } from "./live.js";
import { checkStillThere, refuseToReplace } from "./parents.js";
import type { Session, WriteResult } from "./session.js";
import { oneOf } from "./settings.js";

export interface MergeOptions extends Omit<CreateOptions, "base"> {
  /** Copy no content: the result is an index that needs every input beside it. */
  thin?: boolean;
  /** Which input wins a conflict. Without this, conflicts are an error and nothing is written. */
  prefer?: "first" | "last";
}

export interface MergeResult extends WriteResult {
  /** The paths that were left out of some input, because another had something else there. */
  conflicts: string[];
}

/** Inputs have different things at the same `paths`, or one has a file where another has a directory. */
export class MergeConflictError extends TuckboxError {
  override name = "MergeConflictError";
  readonly paths: string[];

  constructor(paths: string[]) {
    const more = paths.length > 1 ? ` and ${paths.length - 1} more` : "";
    super(
      "ERR_CONFLICT",
      `the archives conflict at "${paths[0]}"${more}; say whether the first or the last should win`,
    );
    this.paths = paths;
  }
}

/** Finds the entries of each input that an earlier one makes needless, or stands in the way of. */
async function planMerge(
  inputs: Snapshot[],
  signal: AbortSignal | undefined,
): Promise<{ skipped: Set<Key>[]; conflicts: string[] }> {
  const taken = new EntryTable(undefined);
  const conflicts = new Set<Key>();
  const skipped = inputs.map(() => new Set<Key>());
  for (const [index, input] of inputs.entries()) {
    const workload = new Workload();
    for await (const page of input.pages()) {
      signal?.throwIfAborted();
      for (const { key, record } of page) {
        const { type, target } = record;
        if (record.extentTable && record.sha256) await workload.addExtents(input, record);
        const sha256 = type === "file" ? await contentHash(input, record, signal, workload) : undefined;
        const other = await taken.get(key);
        try {
          if (!other) await taken.put(key, { type, target, sha256, size: 0, extents: [] });
        } catch (error) {
          if ((error as TuckboxError).code !== "ERR_CONFLICT") throw error;
          conflicts.add(key);
          skipped[index].add(key);
        }
        if (!other) continue;
        skipped[index].add(key);
        const sameContent = !sha256 || (other.sha256 !== undefined && equalBytes(sha256, other.sha256));
        if (other.type !== type || other.target !== target || !sameContent) conflicts.add(key);
      }
    }
  }
  return { skipped, conflicts: [...conflicts].sort().map(keyToPath) };
}

async function* piecesOf(input: Snapshot, record: EntryRecord): AsyncGenerator<Uint8Array> {
  for await (const [piece] of input.pieces(record)) yield piece;
}

async function mergeOne(session: Session, input: Snapshot, skipped: Set<Key>, thin: boolean): Promise<void> {
  const { entries, volumes, settings } = session.draft;
  const numbers = thin ? await volumes.adopt(input) : undefined;
  const linkGroups = new Map<number, number>();
  let copied = 0;

  async function contentOf(key: Key, record: EntryRecord): Promise<Partial<Content>> {
    if (record.type !== "file") return {};
    if (!numbers) {
      copied += record.size;
      checkLimit(input.limits, "totalSize", copied);
      return session.ingest(openInput(piecesOf(input, record)).read, settings.packing, keyToPath(key), record.mimeType);
    }
    const extents = mapExtents(await input.allExtents(record), (extent) => {
      const volume = numbers.get(extent.volume);
      if (volume === undefined)
        throw new FormatError(`malformed entry: "${keyToPath(key)}" is in a volume that is not listed`);
      return [{ ...extent, volume }];
    });
    return { extents };
  }

  for await (const run of inContentOrder(input.pages())) {
    for (const { key, record } of run) {
      if (skipped.has(key)) continue;
      const group = record.linkGroup;
      if (group && !linkGroups.has(group)) linkGroups.set(group, await entries.newLinkGroup());
      // A change stamp means something only on the machine that made it.
      const own = { linkGroup: group && linkGroups.get(group), changeStamp: undefined, extentTable: undefined };
      await entries.put(key, { ...record, ...own, ...(await contentOf(key, record)) });
      session.advance(0, 1);
    }
  }
}

/**
 * Writes a new archive with the entries of all the inputs, each at the commit that it is open at. Entries with the same
 * path and content are no conflict, whatever their metadata; that of the first (or preferred) input is kept.
 */
export async function mergeArchives(
  archives: Archive[],
  target: SinkTarget,
  options: MergeOptions,
): Promise<MergeResult> {
  const { thin = false, prefer, signal } = options;
  if (archives.length === 0) throw new UsageError("give at least one archive to merge");
  const inputs = archives.map(snapshotOf);
  if (prefer !== undefined && oneOf("prefer", prefer, ["first", "last"]) === "last") inputs.reverse();
  const { skipped, conflicts } = await planMerge(inputs, signal);
  if (conflicts.length > 0 && !prefer) throw new MergeConflictError(conflicts);
  const metadata =
    options.metadata ?? Object.fromEntries(inputs.flatMap(({ commit }) => Object.entries(commit.metadata)).reverse());
  const session = await createSession(target, { ...options, metadata, base: undefined });
  try {
    await session.inTurn(async () => {
      if (thin) for (const input of inputs) await refuseToReplace(target, session.parts.sink, input);
      for (const [index, input] of inputs.entries()) await mergeOne(session, input, skipped[index], thin);
      if (thin) for (const input of inputs) await checkStillThere(input);
    });
    return { ...(await session.finish()), conflicts };
  } finally {
    await session.close();
  }
}
