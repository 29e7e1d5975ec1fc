import { createSha256 } from "@tuckbox/crypto/internal";
import type { TaskOptions } from "@tuckbox/format";
import { Encoder, type EntryRecord, equalBytes, keyToPath, writeAttributes } from "@tuckbox/format/internal";
import { type Archive, snapshotOf } from "./archive.js";
import { describeEntry, type Entry } from "./entries.js";
import type { Snapshot, StoredEntry } from "./snapshot.js";
import type { Spot } from "./tree.js";
import { Workload } from "./workload.js";

/** What differs between two entries with one path. Change stamps, and the numbers of link groups, do not count. */
export type ChangedField =
  "type" | "content" | "target" | "mode" | "owner" | "mtime" | "link" | "mimeType" | "flags" | "attributes";

export type Difference =
  | { change: "added"; path: string; after: Entry }
  | { change: "removed"; path: string; before: Entry }
  | { change: "modified"; path: string; before: Entry; after: Entry; fields: ChangedField[] };

/** Steps through the entry table. */
class Cursor {
  readonly #leaves: AsyncGenerator<Spot>;
  spot: Spot | undefined;

  constructor(snapshot: Snapshot) {
    this.#leaves = snapshot.entries.leaves();
  }

  get key(): string | undefined {
    return this.spot?.node.keys[this.spot.index];
  }

  async nextLeaf(): Promise<void> {
    this.spot = (await this.#leaves.next()).value;
  }

  async step(): Promise<void> {
    if (this.spot && ++this.spot.index === this.spot.node.keys.length) await this.nextLeaf();
  }
}

/** Pairs up the entries of two commits by path. Pages that two commits of one archive share are left out. */
export async function* pairEntries(
  before: Snapshot,
  after: Snapshot,
): AsyncGenerator<[before: StoredEntry | undefined, after: StoredEntry | undefined]> {
  const [a, b] = [new Cursor(before), new Cursor(after)];
  // Between two files, equal pages could still point at different content.
  const shareable = before.log === after.log;
  await Promise.all([a.nextLeaf(), b.nextLeaf()]);
  while (a.spot || b.spot) {
    if (shareable && a.spot && b.spot && a.key === b.key && equalBytes(a.spot.link.page.hash, b.spot.link.page.hash)) {
      await Promise.all([a.nextLeaf(), b.nextLeaf()]);
      continue;
    }
    const key = a.key === undefined || (b.key !== undefined && b.key < a.key) ? b.key : a.key;
    const left = a.key === key ? a.spot : undefined;
    const right = b.key === key ? b.spot : undefined;
    yield [left && before.entryAt(left), right && after.entryAt(right)];
    if (left) await a.step();
    if (right) await b.step();
  }
}

/** A file's SHA-256: the stored one, or else from reading it, which counts towards `workload`. */
export async function contentHash(
  snapshot: Snapshot,
  record: EntryRecord,
  signal?: AbortSignal,
  workload?: Workload,
): Promise<Uint8Array> {
  if (record.sha256) return record.sha256;
  workload?.addSize(snapshot, record);
  await workload?.addExtents(snapshot, record);
  const hash = createSha256();
  for await (const [piece] of snapshot.pieces(record, 0, record.size, signal)) hash.update(piece);
  return hash.digest();
}

/** All but `content`, which may take reading. */
export function changedFields(a: EntryRecord, b: EntryRecord): ChangedField[] {
  if (a.type !== b.type) return ["type"];
  const attributes = (record: EntryRecord): Uint8Array =>
    writeAttributes(new Encoder(), record.attributes ?? {}).view();
  const fields: ChangedField[] = [];
  if (a.target !== b.target) fields.push("target");
  if (a.mode !== b.mode) fields.push("mode");
  if (a.uid !== b.uid || a.gid !== b.gid) fields.push("owner");
  if (a.mtimeNs !== b.mtimeNs) fields.push("mtime");
  if (!a.linkGroup !== !b.linkGroup) fields.push("link");
  if ((a.mimeType ?? "") !== (b.mimeType ?? "")) fields.push("mimeType");
  if ((a.flags ?? 0) !== (b.flags ?? 0)) fields.push("flags");
  if ((a.attributes || b.attributes) && !equalBytes(attributes(a), attributes(b))) fields.push("attributes");
  return fields;
}

/** What it takes to get from one archive or commit to another, in path order. It reads content only where no hash is stored. */
export async function* diffArchives(
  before: Archive,
  after: Archive,
  options: TaskOptions = {},
): AsyncGenerator<Difference> {
  const [left, right] = [snapshotOf(before), snapshotOf(after)];
  const { signal, onProgress } = options;
  const workloads = [new Workload(), new Workload()];
  for await (const [a, b] of pairEntries(left, right)) {
    signal?.throwIfAborted();
    if (b) onProgress?.({ bytes: 0, entries: b.id + 1, totalEntries: right.entries.count });
    if (a && b) {
      const fields = changedFields(a.record, b.record);
      if (a.record.type === "file" && b.record.type === "file") {
        const same =
          a.record.size === b.record.size &&
          equalBytes(
            await contentHash(left, a.record, signal, workloads[0]),
            await contentHash(right, b.record, signal, workloads[1]),
          );
        if (!same) fields.unshift("content");
      }
      if (fields.length > 0)
        yield { change: "modified", path: keyToPath(a.key), before: describeEntry(a), after: describeEntry(b), fields };
    } else if (a) yield { change: "removed", path: keyToPath(a.key), before: describeEntry(a) };
    else if (b) yield { change: "added", path: keyToPath(b.key), after: describeEntry(b) };
  }
}
