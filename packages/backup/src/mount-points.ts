import { readFileSync } from "node:fs";
import { type Key, parentOf } from "@tuckbox/format/internal";
import { lstat } from "@tuckbox/fs/internal";

/** Linux lists its mount points. Device numbers would miss a bind mount, and take a Btrfs subvolume for a disk. */
function listed(): Set<Key> | undefined {
  try {
    const lines = readFileSync("/proc/self/mountinfo", "latin1").split("\n");
    const plain = (path: string): Key =>
      path.replace(/\\([0-7]{3})/g, (_, octal) => String.fromCharCode(Number.parseInt(octal, 8)));
    return new Set(lines.map((line) => plain(line.split(" ")[4] ?? "")));
  } catch {
    return undefined;
  }
}

/** Gives a test of whether a file system is mounted on a directory, which goes by its real path. */
export function findMountPoints(): (disk: Key) => boolean {
  const paths = process.platform === "linux" ? listed() : undefined;
  return (disk) => (paths ? paths.has(disk) : lstat(disk)?.dev !== lstat(parentOf(disk) || "/")?.dev);
}
