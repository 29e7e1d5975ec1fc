import { hole, keyToPath } from "@tuckbox/format/internal";
import type { Archive, Entry } from "@tuckbox/reader";
import { snapshotOf } from "@tuckbox/reader/internal";
import type { Notify } from "./messages.js";
import { giveWay, overdue, sparingly } from "./pace.js";

/** Every entry of one commit, in path order and in columns. It grows while the index is being read. */
export class Catalog {
  readonly paths: string[] = [];
  readonly types: Entry["type"][] = [];
  readonly sizes: number[] = [];
  /** The extents in the archive's own content stream, each with the entry that it belongs to. */
  readonly extents = { offsets: [] as number[], lengths: [] as number[], entries: [] as number[] };
  /** Bytes of files that are runs of zeros, and bytes that are in parents. */
  holes = 0;
  borrowed = 0;
  /** Settles once every entry is in. */
  readonly read: Promise<void>;
  state: "reading" | "complete" | { error: unknown } = "reading";

  constructor(archive: Archive, notify: Notify, signal: AbortSignal) {
    const report = (): void => {
      if (!signal.aborted) notify({ about: "catalog", read: this.paths.length, total: archive.commit.entries });
    };
    this.read = this.#fill(archive, sparingly(report), signal);
    this.read
      .then(
        () => "complete" as const,
        (error) => ({ error }),
      )
      .then((state) => {
        this.state = state;
        report();
      });
  }

  async #fill(archive: Archive, report: () => void, signal: AbortSignal): Promise<void> {
    const snapshot = snapshotOf(archive);
    const { offsets, lengths, entries } = this.extents;
    for await (const page of snapshot.pages()) {
      signal.throwIfAborted();
      for (const { key, id, record } of page) {
        this.paths.push(keyToPath(key));
        this.types.push(record.type);
        this.sizes.push(record.size);
        const extents = record.extentTable ? await snapshot.allExtents(record) : record.extents;
        for (const { volume, offset, length } of extents) {
          if (volume === hole) this.holes += length;
          else if (volume > 0) this.borrowed += length;
          else {
            offsets.push(offset);
            lengths.push(length);
            entries.push(id);
          }
        }
      }
      report();
      if (overdue()) await giveWay();
    }
  }
}
