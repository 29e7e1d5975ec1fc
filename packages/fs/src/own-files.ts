import { type BigIntStats, statSync } from "node:fs";
import { dirname } from "node:path";
import { toFsPath } from "@tuckbox/storage/internal";
import type { FileStats } from "./disk.js";

function statAll(paths: readonly string[]): BigIntStats[] {
  return paths.flatMap((path) => {
    try {
      return [statSync(toFsPath(path), { bigint: true })];
    } catch {
      return [];
    }
  });
}

function among(known: readonly BigIntStats[], { dev, ino }: FileStats): boolean {
  for (const other of known) if (other.ino === ino && other.dev === dev) return true;
  return false;
}

/** The archive that is being written, its temporary file and its lock, under whatever name a walk meets them. */
export class OwnFiles {
  readonly #files: BigIntStats[];
  readonly #directories: BigIntStats[];

  constructor(paths: readonly string[]) {
    this.#files = statAll(paths);
    this.#directories = statAll(paths.map((path) => dirname(path)));
  }

  has(stats: FileStats): boolean {
    return among(this.#files, stats);
  }

  /** Such a directory's mtime changes just because the archive is written. */
  areIn(directory: BigIntStats): boolean {
    return among(this.#directories, directory);
  }
}
