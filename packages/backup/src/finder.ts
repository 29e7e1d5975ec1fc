import { type EntryRecord, stringOfCodes, type VolumeRecord } from "@tuckbox/format/internal";
import { snapshotOf } from "@tuckbox/reader/internal";
import type { Blobs } from "./blobs.js";
import type { Catalog, Listed } from "./catalog.js";
import { isLoss } from "./faults.js";
import { Borrower, type Numbering } from "./numbering.js";
import type { Pointer } from "./pointer.js";
import { listUnlisted } from "./unlisted.js";

type SnapshotName = Parameters<Blobs["openSnapshot"]>[0];

export interface FinderParts {
  blobs: Blobs;
  catalog: Catalog;
  /** The snapshot to look in first. */
  likeliest?: Listed;
  numbering: Numbering;
  accepts(record: VolumeRecord): boolean;
  signal: AbortSignal | undefined;
}

/** Finds the content that a pointer stands for. It reads one more snapshot only when those so far lack it. */
export class ContentFinder {
  readonly #parts: FinderParts;
  /** The next comes last. */
  #unread: SnapshotName[];
  #hasListedStore = false;
  /** Where each hash has been seen, as extents in the new numbering. */
  readonly #seen = new Map<string, EntryRecord["extents"]>();

  constructor(parts: FinderParts) {
    this.#parts = parts;
    const { catalog, likeliest } = parts;
    this.#unread = [
      ...catalog.state.snapshots.filter((other) => other !== likeliest),
      ...(likeliest ? [likeliest] : []),
    ];
  }

  /** After the published snapshots come the unlisted ones. */
  async #next(): Promise<SnapshotName | undefined> {
    const { blobs, catalog, signal } = this.#parts;
    if (this.#unread.length === 0 && !this.#hasListedStore) {
      this.#unread = (await listUnlisted(blobs, catalog, signal)).map((blob) => ({ blob }));
      this.#hasListedStore = true;
    }
    return this.#unread.pop();
  }

  async #read(name: SnapshotName): Promise<void> {
    const { blobs, numbering, accepts, signal } = this.#parts;
    await using archive = await blobs.openSnapshot(name, { whole: true, signal });
    const borrower = await Borrower.open(snapshotOf(archive), numbering, accepts);
    for await (const page of borrower.snapshot.pages()) {
      signal?.throwIfAborted();
      for (const { record } of page) {
        const hash = record.sha256 && stringOfCodes(record.sha256);
        if (hash && !this.#seen.has(hash) && (await borrower.adopt(record))) this.#seen.set(hash, record.extents);
      }
    }
  }

  /** The entry for a pointer, or `undefined` if no snapshot has its content. */
  async find(pointer: Pointer): Promise<EntryRecord | undefined> {
    const hash = stringOfCodes(pointer.sha256);
    while (!this.#seen.has(hash)) {
      const next = await this.#next();
      if (!next) break;
      try {
        await this.#read(next);
      } catch (error) {
        if (!isLoss(error)) throw error;
      }
    }
    const extents = this.#seen.get(hash);
    return extents && { type: "file", ...pointer, extents };
  }
}
