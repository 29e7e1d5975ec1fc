import { createSha256 } from "@tuckbox/crypto/internal";
import { ChecksumError, type Limits } from "@tuckbox/format";
import {
  checkLimit,
  decodeEntry,
  decodeVolumeRecord,
  type EntryDetail,
  type EntryRecord,
  type Extent,
  equalBytes,
  hole,
  type Key,
  keyToNumber,
  numberToKey,
  readExtent,
  toHex,
  type VolumeRecord,
  valueAt,
} from "@tuckbox/format/internal";
import { untilAborted } from "@tuckbox/storage/internal";
import { ContentStream } from "./blocks.js";
import type { Commit } from "./commit.js";
import type { Log } from "./log.js";
import { type Spot, Tree } from "./tree.js";
import { type Volumes, volumeRecord } from "./volumes.js";
import { breatheIfDue, DecodingMeter } from "./workload.js";

/** An entry as it is stored, with its key and id. */
export interface StoredEntry {
  key: Key;
  id: number;
  record: EntryRecord;
}

let zeros: Uint8Array | undefined;

/** An extent this long is worth reading past the cache. */
const longExtent = 2 * 2 ** 20;

/** Rule N12. */
export function checkContentHash(expected: Uint8Array, actual: Uint8Array): void {
  if (!equalBytes(expected, actual)) throw new ChecksumError("the content", toHex(expected), toHex(actual));
}

/** The tables of one commit, and the way from an entry to its bytes. */
export class Snapshot {
  readonly log: Log;
  readonly commit: Commit;
  readonly limits: Limits;
  readonly volumes: Volumes;
  readonly entries: Tree;
  readonly chunks: Tree;
  readonly volumeTable: Tree;
  readonly own: ContentStream;
  /** Its tables were put together by salvage, and are not those that its commit leads to. */
  readonly isRebuilt: boolean = false;

  constructor(log: Log, commit: Commit, volumes: Volumes) {
    this.log = log;
    this.commit = commit;
    this.limits = log.shared.limits;
    this.volumes = volumes;
    checkLimit(this.limits, "entries", commit.entries.count);
    checkLimit(this.limits, "volumes", commit.volumes.count);
    this.entries = new Tree(log, "entries", commit.entries, commit.frame.offset);
    this.chunks = new Tree(log, "chunks", commit.chunks, commit.frame.offset);
    this.volumeTable = new Tree(log, "volumes", commit.volumes, commit.frame.offset);
    this.own = new ContentStream(log, commit);
  }

  /** The same archive at another commit. */
  at(commit: Commit): Snapshot {
    return new Snapshot(this.log, commit, this.volumes);
  }

  /** The tables of another file. Its entries may name volumes that only it knows, so read no content through this. */
  elsewhere(log: Log, commit: Commit): Snapshot {
    return new Snapshot(log, commit, this.volumes);
  }

  /** The commit that holds a volume's own chunk table. */
  async homeOf(volume: number): Promise<Snapshot> {
    if (volume === 0) return this;
    const { log, commit } = await this.volumes.open(await volumeRecord(this.volumeTable, volume));
    return this.elsewhere(log, commit);
  }

  entryAt({ node, link, index }: Spot, detail?: EntryDetail): StoredEntry {
    return {
      key: node.keys[index],
      id: link.firstId + index,
      record: decodeEntry(valueAt(node, index, "entry"), this.limits, detail),
    };
  }

  async find(key: Key): Promise<StoredEntry | undefined> {
    const spot = await this.entries.find(key);
    return spot && this.entryAt(spot);
  }

  #entriesFrom({ node, link, index }: Spot, to: Key | undefined, detail: EntryDetail | undefined): StoredEntry[] {
    const entries: StoredEntry[] = [];
    for (let i = index; i < node.keys.length && (to === undefined || node.keys[i] < to); i++)
      entries.push(this.entryAt({ node, link, index: i }, detail));
    return entries;
  }

  /** The entries with keys from `from` up to but not including `to`, a page at a time. */
  async *pages(from: Key = "", to?: Key, detail?: EntryDetail): AsyncGenerator<StoredEntry[]> {
    for await (const spot of this.entries.leaves(from, to)) yield this.#entriesFrom(spot, to, detail);
  }

  async *volumeRecords(): AsyncGenerator<[number: number, record: VolumeRecord]> {
    for await (const { key, value } of this.volumeTable.records()) yield [keyToNumber(key), decodeVolumeRecord(value)];
  }

  async content(volume: number): Promise<ContentStream> {
    return volume === 0 ? this.own : (await this.volumes.open(await volumeRecord(this.volumeTable, volume))).content;
  }

  extentTable({ extentTable, size }: EntryRecord): Tree | undefined {
    return extentTable && new Tree(this.log, "extents", extentTable, this.commit.frame.offset, size);
  }

  /** The extents of a file from `start` up to `end`, cut to fit. */
  async *extents(record: EntryRecord, start = 0, end: number = record.size): AsyncGenerator<Extent> {
    if (start >= end) return;
    let position = 0;
    let extents: Iterable<Extent> | AsyncIterable<Extent> = record.extents;
    const table = this.extentTable(record);
    if (table) {
      const { node, index } = (await table.floor(numberToKey(start))) as Spot;
      position = keyToNumber(node.keys[index]);
      extents = (async function* () {
        for await (const { value } of table.records(node.keys[index], numberToKey(end))) yield readExtent(value);
      })();
    }
    for await (const { volume, offset, length } of extents) {
      const from = Math.max(start, position);
      const to = Math.min(end, position + length);
      if (from < to) {
        if (volume !== hole) (await this.content(volume)).checkRange(offset, length);
        yield { volume, offset: offset + from - position, length: to - from };
      }
      position += length;
    }
  }

  /** Every extent of a file, without opening any volume. */
  async allExtents(record: EntryRecord): Promise<Extent[]> {
    const table = this.extentTable(record);
    if (!table) return record.extents;
    const extents: Extent[] = [];
    for await (const { value } of table.records()) extents.push(readExtent(value));
    return extents;
  }

  /**
   * The pieces of a file from `start` up to `end`; a hole comes as zeros. A whole file is checked against its hash.
   * They belong to the cache. With `once`, long extents go past the cache, and a piece lasts only until the next
   * is asked for.
   */
  async *pieces(
    record: EntryRecord,
    start = 0,
    end: number = record.size,
    signal?: AbortSignal,
    once = false,
  ): AsyncGenerator<[piece: Uint8Array, isHole: boolean]> {
    checkLimit(this.limits, "totalSize", end - start);
    const expected = start === 0 && end === record.size ? record.sha256 : undefined;
    const hash = expected && createSha256();
    if (hash && end === 0) checkContentHash(expected, hash.digest());
    let left = end - start;
    const meter = record.extentTable && new DecodingMeter();
    for await (const { volume, offset, length } of this.extents(record, start, end)) {
      const content = volume === hole ? undefined : await this.content(volume);
      const scan = once && length >= longExtent ? await content?.scan(offset, offset + length) : undefined;
      try {
        for (let at = offset, stop = offset + length; at < stop; ) {
          signal?.throwIfAborted();
          let piece: Uint8Array;
          if (content) {
            const block = await untilAborted(scan?.next() ?? content.blockAt(at, stop), signal);
            piece = block.content.subarray(at - block.position, stop - block.position);
            meter?.add(content.log, block, piece.length);
          } else {
            zeros ??= new Uint8Array(2 ** 20);
            piece = zeros.subarray(0, stop - at);
          }
          const pause = breatheIfDue();
          if (pause) await pause;
          hash?.update(piece);
          at += piece.length;
          left -= piece.length;
          // The last piece is held back, so that nobody gets a whole file that fails its hash.
          if (hash && left === 0) checkContentHash(expected, hash.digest());
          yield [piece, !content];
        }
      } finally {
        scan?.close();
      }
    }
  }

  /** Fills `into` from the file at `start`. The range must lie within the file. */
  async copy(
    record: EntryRecord,
    start: number,
    into: Uint8Array,
    signal?: AbortSignal,
    onBytes?: (bytes: number) => void,
  ): Promise<void> {
    const [first] = record.extents;
    if (
      first?.volume === 0 &&
      into.length > 0 &&
      into.length < record.size &&
      start + into.length <= first.length &&
      !onBytes
    ) {
      // Most range reads are short and lie in the first extent, and generators would be most of their cost.
      this.own.checkRange(first.offset, first.length);
      for (let done = 0, at = first.offset + start, stop = at + into.length; at < stop; ) {
        const { position, content } = await untilAborted(this.own.blockAt(at, stop), signal);
        const piece = content.subarray(at - position, stop - position);
        into.set(piece, done);
        done += piece.length;
        at += piece.length;
      }
      return;
    }
    let done = 0;
    for await (const [piece] of this.pieces(record, start, start + into.length, signal)) {
      into.set(piece, done);
      done += piece.length;
      onBytes?.(done);
    }
  }
}
