import type { EntryRecord } from "@tuckbox/format/internal";
import type { Draft } from "@tuckbox/writer/internal";
import type { FileStats } from "./disk.js";

/** Gives the hard links of one file one group, and keeps the number that an earlier commit gave them. */
export class LinkGroups {
  readonly #entries: Draft["entries"];
  readonly #byInode = new Map<string, number>();
  readonly #taken = new Set<number>();

  constructor(entries: Draft["entries"]) {
    this.#entries = entries;
  }

  /** For a file with more than one link. `old` is the entry that it replaces, if that has the same content. */
  async groupOf({ dev, ino }: FileStats, old: EntryRecord | undefined): Promise<number> {
    const inode = `${dev}:${ino}`;
    let group = this.#byInode.get(inode);
    if (group === undefined) {
      group = old?.linkGroup && !this.#taken.has(old.linkGroup) ? old.linkGroup : await this.#entries.newLinkGroup();
      this.#byInode.set(inode, group);
      this.#taken.add(group);
    }
    return group;
  }
}
