// Hard links among files and pointers (REPOSITORY.md §8).
import type { BigIntStats } from "node:fs";

/** What the names of one file have in common, if it has more than one. Some network file systems give every file inode 0. */
export function sharedInode(stats: BigIntStats | undefined): string | undefined {
  return stats && stats.nlink > 1n && stats.ino !== 0n ? `${stats.dev}:${stats.ino}` : undefined;
}

interface Group {
  number: number;
  /** Whether a real file is in it. Any other is in it only as a link of that one. */
  hasFile: boolean;
}

/**
 * Numbers the link groups of a snapshot. A file and a pointer share no inode, so an entry also stays in the group that
 * it had in the last snapshot.
 */
export class Links {
  readonly #byInode = new Map<string, Group>();
  readonly #byEarlier = new Map<number, Group>();
  readonly #taken = new Set<number>();
  #next = 1;

  #create(wanted: number | undefined): Group {
    let number = wanted ?? this.#next;
    while (this.#taken.has(number)) number = this.#next++;
    this.#taken.add(number);
    return { number, hasFile: false };
  }

  /** `inode` is from `sharedInode`, and `earlier` is the group of the last entry at that path, if it had the same content. */
  groupOf(kind: "file" | "pointer", inode: string | undefined, earlier: number | undefined): number | undefined {
    let group = inode ? this.#byInode.get(inode) : undefined;
    const former = earlier ? this.#byEarlier.get(earlier) : undefined;
    if (former && !(kind === "file" && former.hasFile)) group ??= former;
    if (inode || (earlier && !former)) group ??= this.#create(earlier);
    if (!group) return undefined;
    if (inode) this.#byInode.set(inode, group);
    if (earlier && !former) this.#byEarlier.set(earlier, group);
    if (kind === "file") group.hasFile = true;
    return group.number;
  }
}
