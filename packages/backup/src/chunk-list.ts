// The chunks of a data volume, as the volume and its index both have them (REPOSITORY.md §4).
import { sha256 } from "@tuckbox/crypto/internal";
import { FormatError } from "@tuckbox/format";
import type { Archive } from "@tuckbox/reader";
import type { Session } from "@tuckbox/writer/internal";

const path = "chunks";
const row = { hash: 32, length: 36 };

/** Hashes and lengths, in the order of the content stream, which the chunks fill from its start. */
export class ChunkList {
  #buffer: Buffer;
  #filled: number;

  constructor(bytes: Uint8Array = new Uint8Array(0)) {
    this.#buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#filled = bytes.length;
  }

  static async readFrom(archive: Archive): Promise<ChunkList> {
    const bytes = await archive.read(path);
    if (bytes.length % row.length !== 0) throw new FormatError("its chunk list ends in the middle of a chunk");
    return new ChunkList(bytes);
  }

  get count(): number {
    return this.#filled / row.length;
  }

  get bytes(): Uint8Array {
    return this.#buffer.subarray(0, this.#filled);
  }

  add(hash: Uint8Array, length: number): void {
    if (this.#filled === this.#buffer.length)
      this.#buffer = Buffer.concat([this.#buffer], Math.max(256 * row.length, 2 * this.#filled));
    this.#buffer.set(hash, this.#filled);
    this.#buffer.writeUInt32LE(length, this.#filled + row.hash);
    this.#filled += row.length;
  }

  *[Symbol.iterator](): Generator<{ hash: Uint8Array; offset: number; length: number }> {
    const { buffer, byteOffset } = this.#buffer;
    for (let at = 0, offset = 0; at < this.#filled; at += row.length) {
      const length = this.#buffer.readUInt32LE(at + row.hash);
      yield { hash: new Uint8Array(buffer, byteOffset + at, row.hash), offset, length };
      offset += length;
    }
  }

  /** Makes it the archive's entry, after all other content. */
  async writeTo(session: Session): Promise<void> {
    const { bytes } = this;
    const { content, entries } = session.draft;
    const extents = [{ volume: 0, offset: content.length, length: bytes.length }];
    // Hashes do not compress.
    await content.append(bytes, session.packingFor({ compress: "never" }));
    await entries.put(path, { type: "file", size: bytes.length, extents, sha256: sha256(bytes) });
  }
}
