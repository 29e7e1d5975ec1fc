import type { Packing } from "@tuckbox/block/internal";
import { fromHex, type VolumeRecord } from "@tuckbox/format/internal";
import type { Sink, Tier } from "@tuckbox/storage";
import type { StorageOptions } from "@tuckbox/writer";
import { ChunkIndex, type NewChunk, type Session } from "@tuckbox/writer/internal";
import { archiveIdIn, type Blobs } from "./blobs.js";
import { ChunkList } from "./chunk-list.js";
import { putIndex } from "./indexes.js";
import type { Inventory } from "./inventory.js";
import { named } from "./layout.js";
import type { Numbering } from "./numbering.js";

/** What compresses very well, or comes in very small files, ends a volume before it has its size. */
const most = { content: 2 ** 31, chunks: 100_000 };
/** So many of this run's chunks are looked up in memory; the state database has those before. */
const mostRecent = 250_000;
/** Full volumes that may be on their way while the next is filled. */
const mostSending = 2;

/** Collects a volume in one array, which the next volume can use again. */
class VolumeBuffer implements Sink {
  #bytes: Uint8Array;
  length = 0;

  constructor(capacity: number) {
    this.#bytes = Buffer.allocUnsafeSlow(capacity);
  }

  get bytes(): Uint8Array {
    return this.#bytes.subarray(0, this.length);
  }

  async write(parts: Uint8Array[]): Promise<void> {
    for (const part of parts) {
      if (this.length + part.length > this.#bytes.length) {
        const written = this.bytes;
        this.#bytes = Buffer.allocUnsafeSlow(Math.ceil(1.25 * (this.length + part.length)));
        this.#bytes.set(written);
      }
      this.#bytes.set(part, this.length);
      this.length += part.length;
    }
  }

  async close(): Promise<void> {}

  async abort(): Promise<void> {}
}

interface OpenVolume {
  id: string;
  number: number;
  session: Session;
  buffer: VolumeBuffer;
  chunks: ChunkList;
}

export interface UploaderParts {
  blobs: Blobs;
  inventory: Inventory;
  numbering: Numbering;
  storage: StorageOptions;
  volumeSize: number;
  tier: Tier | undefined;
  signal: AbortSignal;
  /** Awaited before each volume is begun. */
  beforeVolume(): Promise<void>;
  /** Called when a volume is in the store, with its size and its index's. */
  onStored(bytes: number): void;
  onFailure(error: unknown): void;
}

/** Gives each chunk its place: in a volume that has it, or else in a new one, which is sent once it is full. */
export class Uploader {
  readonly #parts: UploaderParts;
  readonly #sending = new Set<Promise<void>>();
  readonly #spare: VolumeBuffer[] = [];
  #recent = new ChunkIndex();
  #recentCount = 0;
  #hasForgotten = false;
  #open: OpenVolume | undefined;

  constructor(parts: UploaderParts) {
    this.#parts = parts;
  }

  async store(chunk: NewChunk, packing: Packing): Promise<{ volume: number; offset: number }> {
    const { inventory, numbering, volumeSize } = this.#parts;
    const hash = chunk.hash as Uint8Array;
    const recent = this.#recent.find(hash);
    if (recent) return recent;
    if (!inventory.isLoaded) await inventory.load();
    const known = inventory.hasEarlierChunks || this.#hasForgotten ? inventory.find(hash) : undefined;
    if (known) return { volume: numbering.numberOf(known.record), offset: known.offset };

    this.#open ??= await this.#begin();
    const { number, session, chunks, buffer } = this.#open;
    const { content } = session.draft;
    const placed = { volume: number, offset: content.length, length: chunk.bytes.length, hash };
    await content.append(chunk.bytes, packing);
    chunks.add(hash, placed.length);
    this.#recent.add(placed, false);
    this.#recentCount++;
    if (buffer.length >= volumeSize || content.length >= most.content || chunks.count >= most.chunks) {
      this.#end();
      await this.#waitFor(mostSending - 1);
    }
    return placed;
  }

  async #begin(): Promise<OpenVolume> {
    const { blobs, numbering, storage, volumeSize, signal, beforeVolume } = this.#parts;
    await beforeVolume();
    if (this.#recentCount >= mostRecent) {
      await this.#waitFor(0);
      [this.#recent, this.#recentCount, this.#hasForgotten] = [new ChunkIndex(), 0, true];
    }
    const buffer = this.#spare.pop() ?? new VolumeBuffer(Math.ceil(1.25 * volumeSize));
    buffer.length = 0;
    const session = await blobs.startArchive(buffer, { ...storage, signal });
    const id = archiveIdIn(buffer.bytes);
    return { id, number: numbering.reserve(id), session, buffer, chunks: new ChunkList() };
  }

  #end(): void {
    if (!this.#open) return;
    const sending: Promise<void> = this.#send(this.#open)
      .catch(this.#parts.onFailure)
      .finally(() => this.#sending.delete(sending));
    this.#sending.add(sending);
    this.#open = undefined;
  }

  /** The index goes first, so that no volume is ever paid for and then cannot be found. */
  async #send({ id, session, buffer, chunks }: OpenVolume): Promise<void> {
    const { blobs, inventory, numbering, tier, signal, onStored } = this.#parts;
    await chunks.writeTo(session);
    const { commit } = await session.finish();
    const { bytes } = buffer;
    // The footer, 72 bytes from the end, has the commit frame's offset.
    const offset = Number(Buffer.from(bytes.subarray(-72)).readBigUInt64LE(16));
    const frame = { offset, length: session.draft.log.offset - offset, hash: fromHex(commit.hash) };
    const record: VolumeRecord = { archiveId: fromHex(id), commit: frame, name: `${id}.tuck` };
    const indexSize = await putIndex(blobs, { record, chunks }, signal);
    await blobs.store.put(named("data", id), bytes, { tier, signal });
    this.#spare.push(buffer);
    numbering.numberOf(record);
    inventory.add([{ record, chunks }]);
    onStored(bytes.length + indexSize);
  }

  async #waitFor(count: number): Promise<void> {
    while (this.#sending.size > count) await Promise.race(this.#sending);
    this.#parts.signal.throwIfAborted();
  }

  /** Sends what is left, and waits until every volume is in the store. */
  async finish(): Promise<void> {
    this.#end();
    await this.#waitFor(0);
  }

  /** Drops the volume that is being filled, and waits for those on their way. */
  async close(): Promise<void> {
    await this.#open?.session.discard();
    await Promise.all(this.#sending);
  }
}
