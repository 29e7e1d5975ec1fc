import { type EntryRecord, equalBytes, type Key } from "@tuckbox/format/internal";
import type { Job } from "./target.js";

/** Memory stays bounded: past these, a repeated file is decoded again. */
const most = { files: 2 ** 22, repeated: 2 ** 16 };

/**
 * Finds, for a file whose content was deduplicated, one with the same content that has been extracted already. Copying
 * that costs far less than fetching and decoding its block once more.
 */
export class Twins {
  /** Where the content of each file starts. */
  #offsets = new Float64Array(1024);
  #count = 0;
  /** For each offset that several files have, the first of them to be written. */
  readonly #firsts = new Map<number, { disk: Key; sha256: Uint8Array } | null>();

  /** Tells of a file of one extent that is to come. */
  expect(offset: number): void {
    if (this.#count === this.#offsets.length) {
      if (this.#count === most.files) return;
      const grown = new Float64Array(2 * this.#count);
      grown.set(this.#offsets);
      this.#offsets = grown;
    }
    this.#offsets[this.#count++] = offset;
  }

  /** Call it once all files are told of. */
  findRepeats(): void {
    const offsets = this.#offsets.subarray(0, this.#count).sort();
    for (let i = 1; i < offsets.length && this.#firsts.size < most.repeated; i++)
      if (offsets[i] === offsets[i - 1]) this.#firsts.set(offsets[i], null);
    this.#offsets = new Float64Array(0);
  }

  /** For a file of one extent, not empty, that is now on disk. */
  written({ disk, record: { extents, sha256 } }: Job): void {
    if (sha256 && this.#firsts.get(extents[0].offset) === null) this.#firsts.set(extents[0].offset, { disk, sha256 });
  }

  /** Whoever copies it checks the hash, as anything may have happened to it since. */
  find({ extents, sha256 }: EntryRecord): Key | undefined {
    const first = this.#firsts.get(extents[0].offset);
    return first && sha256 && equalBytes(first.sha256, sha256) ? first.disk : undefined;
  }
}
