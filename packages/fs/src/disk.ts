import * as fs from "node:fs";
import { breathe } from "@tuckbox/block/internal";
import { createSha256 } from "@tuckbox/crypto/internal";
import type { EntryType } from "@tuckbox/format";
import { type Key, keyToPath } from "@tuckbox/format/internal";
import { errnoOf } from "@tuckbox/storage/internal";

// Paths on disk are held as keys too, one character for each byte, so that any name survives.

/** A path as `node:fs` needs it. */
export function onDisk(path: Key): string | Buffer {
  return /[^\0-\x7f]/.test(path) ? Buffer.from(path, "latin1") : path;
}

export function joinKeys(directory: Key, name: Key): Key {
  return directory === "" || name === "" || directory.endsWith("/") ? directory + name : `${directory}/${name}`;
}

/** What packing needs to know of a thing on disk, apart from its type and size. */
export type FileStats = Pick<fs.BigIntStats, "mode" | "uid" | "gid" | "nlink" | "dev" | "ino" | "mtimeNs" | "ctimeNs">;

export function isAsBefore(before: fs.BigIntStats, after: fs.BigIntStats): boolean {
  return before.size === after.size && before.mtimeNs === after.mtimeNs && before.ctimeNs === after.ctimeNs;
}

export function typeOf(item: Pick<fs.Stats, "isFile" | "isDirectory" | "isSymbolicLink">): EntryType | "special" {
  return item.isFile() ? "file" : item.isDirectory() ? "directory" : item.isSymbolicLink() ? "symlink" : "special";
}

/** Gives `undefined` if nothing is there. */
export function lstat(path: Key): fs.BigIntStats | undefined {
  try {
    return fs.lstatSync(onDisk(path), { bigint: true, throwIfNoEntry: false });
  } catch (error) {
    if (errnoOf(error) === "ENOTDIR") return undefined;
    throw error;
  }
}

export function readLink(path: Key): string {
  return keyToPath(fs.readlinkSync(onDisk(path), "latin1"));
}

/** Makes a hard link, or gives false where the file system will not. */
export function tryLink(original: Key, path: Key): boolean {
  try {
    fs.linkSync(onDisk(original), onDisk(path));
    return true;
  } catch {
    return false;
  }
}

export function realPath(path: Key): Key {
  return fs.realpathSync.native(onDisk(path), "latin1");
}

/** Opens a file without following a symlink, or waiting on a FIFO, that has taken its place. */
export function openForReading(path: Key): number {
  return fs.openSync(onDisk(path), fs.constants.O_RDONLY | fs.constants.O_NOFOLLOW | fs.constants.O_NONBLOCK);
}

let scratch: Uint8Array | undefined;

export async function hashFile(path: Key, onBytes: (count: number) => void): Promise<Uint8Array> {
  scratch ??= Buffer.allocUnsafeSlow(2 ** 20);
  const fd = openForReading(path);
  try {
    const hash = createSha256();
    for (let count = fs.readSync(fd, scratch); count > 0; count = fs.readSync(fd, scratch)) {
      hash.update(scratch.subarray(0, count));
      onBytes(count);
      if (count === scratch.length) await breathe();
    }
    return hash.digest();
  } finally {
    fs.closeSync(fd);
  }
}

/** Whether a system call failed, as opposed to the archive, the sink or the caller. */
export function isSystemError(error: unknown): boolean {
  return error instanceof Error && "syscall" in error;
}
