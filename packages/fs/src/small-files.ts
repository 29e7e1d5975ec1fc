import { closeSync, constants, fstatSync, readSync } from "node:fs";
import { sha256 } from "@tuckbox/crypto/internal";
import type { Key } from "@tuckbox/format/internal";
import { type FileStats, isAsBefore, openForReading } from "./disk.js";

/** Files to read into shared memory. It is flat so as to cross to a thread cheaply. */
export interface ReadTask {
  /** At most {@link mostFiles} paths on disk, with a NUL between them. An empty one is passed over. */
  paths: string;
  /** The size up to which a file is read. */
  largest: number;
  /** Takes a slot for each file, and then their contents. */
  room: Uint8Array;
}

/** A file that was read whole, and did not change meanwhile. */
export interface SmallFile {
  stats: FileStats;
  /** Aligned to four, and good until the room is used again. */
  bytes: Uint8Array;
  hash: Uint8Array;
}

export const mostFiles = 256;

/** A slot has where the content starts (0 for none), its length, the hash at 8, and the stats at 40. */
const slotLength = 104;
const bigint = { bigint: true } as const;
const latest = 2n ** 63n - 1n;
const earliest = -latest;

function fitsSlot({ mtimeNs, ctimeNs }: FileStats): boolean {
  return mtimeNs > earliest && mtimeNs < latest && ctimeNs > earliest && ctimeNs < latest;
}

/** The files in a room, by their place in the task. */
export class SmallFiles {
  readonly #room: Uint8Array;
  readonly #buffer: ArrayBufferLike;
  readonly #words: Int32Array;
  readonly #wide: BigInt64Array;

  /** `room` is all of its buffer. */
  constructor(room: Uint8Array) {
    this.#room = room;
    this.#buffer = room.buffer;
    this.#words = new Int32Array(room.buffer);
    this.#wide = new BigInt64Array(room.buffer);
  }

  /** Gives the length of the file that is now at `start`, or -1. */
  #readOne(index: number, path: Key, start: number, largest: number): number {
    const fd = openForReading(path);
    try {
      const stats = fstatSync(fd, bigint);
      const size = Number(stats.size);
      if ((Number(stats.mode) & constants.S_IFMT) !== constants.S_IFREG || size > largest || !fitsSlot(stats))
        return -1;
      // Asking for a byte more shows that the file ends here.
      if (readSync(fd, this.#room, start, size + 1, null) !== size) return -1;
      if (!isAsBefore(stats, fstatSync(fd, bigint))) return -1;
      const hash = sha256(new Uint8Array(this.#buffer, start, size));
      for (let i = 0, at = index * slotLength + 8; i < 32; i++) this.#room[at + i] = hash[i];
      const wide = this.#wide;
      const at = (index * slotLength + 40) / 8;
      wide[at] = stats.mode;
      wide[at + 1] = stats.uid;
      wide[at + 2] = stats.gid;
      wide[at + 3] = stats.nlink;
      wide[at + 4] = stats.dev;
      wide[at + 5] = stats.ino;
      wide[at + 6] = stats.mtimeNs;
      wide[at + 7] = stats.ctimeNs;
      return size;
    } finally {
      closeSync(fd);
    }
  }

  /** Tells how many of the paths it got through before the room was full. */
  read(paths: readonly Key[], largest: number): number {
    let index = 0;
    for (let start = mostFiles * slotLength; index < paths.length && start + largest < this.#room.length; index++) {
      let size = -1;
      try {
        if (paths[index] !== "") size = this.#readOne(index, paths[index], start, largest);
      } catch {
        // Packing the file by itself meets the same error, and reports it.
      }
      this.#words[(index * slotLength) / 4] = size < 0 ? 0 : start;
      this.#words[(index * slotLength) / 4 + 1] = size;
      start += (size + 3) & ~3;
    }
    return index;
  }

  /** None for what is large, is no file, was changing, or could not be read. */
  get(index: number): SmallFile | undefined {
    const slot = index * slotLength;
    const start = this.#words[slot / 4];
    if (start === 0) return undefined;
    const hash = new Uint8Array(32);
    for (let i = 0; i < 32; i++) hash[i] = this.#room[slot + 8 + i];
    const wide = this.#wide;
    const at = (slot + 40) / 8;
    const stats = {
      mode: wide[at],
      uid: wide[at + 1],
      gid: wide[at + 2],
      nlink: wide[at + 3],
      dev: wide[at + 4],
      ino: wide[at + 5],
      mtimeNs: wide[at + 6],
      ctimeNs: wide[at + 7],
    };
    return { stats, bytes: new Uint8Array(this.#buffer, start, this.#words[slot / 4 + 1]), hash };
  }
}
