// Which snapshots have the only copy of a file that a pointer replaced (REPOSITORY.md §8).
import { stringOfCodes } from "@tuckbox/format/internal";
import { snapshotOf } from "@tuckbox/reader/internal";
import type { Blobs } from "./blobs.js";
import type { Listed } from "./catalog.js";
import { isOffloaded } from "./pointer.js";

/** The hashes of the marked entries of some snapshots. */
export class Marks {
  readonly #blobs: Blobs;
  readonly #signal: AbortSignal | undefined;
  readonly #hashes = new Set<string>();

  constructor(blobs: Blobs, signal: AbortSignal | undefined) {
    this.#blobs = blobs;
    this.#signal = signal;
  }

  async #newIn(listed: Listed): Promise<string[]> {
    if (listed.offloaded === 0) return [];
    await using archive = await this.#blobs.openSnapshot(listed, { whole: true, signal: this.#signal });
    const hashes: string[] = [];
    for await (const page of snapshotOf(archive).pages()) {
      for (const { record } of page) {
        const hash = record.sha256 && isOffloaded(record) && stringOfCodes(record.sha256);
        if (hash && !this.#hashes.has(hash)) hashes.push(hash);
      }
    }
    return hashes;
  }

  /** Whether a snapshot has a marked entry that those added so far lack. */
  async lackAnyOf(listed: Listed): Promise<boolean> {
    return (await this.#newIn(listed)).length > 0;
  }

  /** Tells what `lackAnyOf` would have. */
  async add(listed: Listed): Promise<boolean> {
    const hashes = await this.#newIn(listed);
    for (const hash of hashes) this.#hashes.add(hash);
    return hashes.length > 0;
  }
}
