import type { Packing } from "@tuckbox/block/internal";
import type { Signer } from "@tuckbox/crypto/internal";
import { randomBytes } from "@tuckbox/crypto/internal";
import { type CodecName, FormatError, type TaskOptions } from "@tuckbox/format";
import { checkLimit, type EntryRecord, type Extent, hole, type Key, numberToKey } from "@tuckbox/format/internal";
import {
  chunkKey,
  Log,
  listedChunks,
  pairEntries,
  readCommit,
  type Snapshot,
  Workload,
} from "@tuckbox/reader/internal";
import type { Sink } from "@tuckbox/storage";
import { Draft } from "./draft.js";
import type { Keyed } from "./header.js";
import { LiveRanges, mapExtents } from "./live.js";
import { packingOf, resolveCompression, type WriteSettings } from "./settings.js";

export interface RewritePlan extends TaskOptions {
  /** The commits to keep, oldest first. */
  commits: Snapshot[];
  keyed: Keyed;
  sink: Sink;
  settings: WriteSettings;
  /** Compress everything as `settings` says, rather than with the codec that it had. */
  recompress: boolean;
  flatten: boolean;
  /** They sign the newest commit, and the older ones that they had signed. */
  signers: Signer[];
}

/** What a commit changes: an entry, or none where it removes one. */
async function* changesOf(commits: Snapshot[], index: number): AsyncGenerator<[Key, EntryRecord | undefined]> {
  if (index === 0) {
    for await (const page of commits[0].pages()) for (const { key, record } of page) yield [key, record];
    return;
  }
  for await (const [before, after] of pairEntries(commits[index - 1], commits[index])) {
    if (after) yield [after.key, after.record];
    else if (before) yield [before.key, undefined];
  }
}

/**
 * Writes some commits of an archive again as a new one. Only the bytes that their entries use are copied, into new
 * blocks, so nothing else survives; what was deduplicated stays so, without being hashed again.
 */
class Rewriter {
  readonly #plan: RewritePlan;
  readonly #newest: Snapshot;
  /** By the volume's number in the old archive. */
  readonly #live = new Map<number, LiveRanges>();
  readonly #progress = { bytes: 0, totalBytes: 0, entries: 0 };

  constructor(plan: RewritePlan) {
    this.#plan = plan;
    this.#newest = plan.commits[plan.commits.length - 1];
  }

  async #findLive(): Promise<void> {
    const { commits, flatten, signal } = this.#plan;
    for (const [index, snapshot] of commits.entries()) {
      const workload = new Workload();
      for await (const [, record] of changesOf(commits, index)) {
        signal?.throwIfAborted();
        if (record?.extentTable) await workload.addExtents(snapshot, record);
        for (const { volume, offset, length } of record ? await snapshot.allExtents(record) : []) {
          if (volume === hole || (volume > 0 && !flatten)) continue;
          (await snapshot.content(volume)).checkRange(offset, length);
          if (!this.#live.has(volume)) this.#live.set(volume, new LiveRanges());
          this.#live.get(volume)?.add(offset, length);
        }
      }
    }
    for (const [volume, ranges] of this.#live) {
      ranges.settle(volume === 0 ? commits.map(({ commit }) => commit.contentLength) : []);
      this.#progress.totalBytes += ranges.length;
    }
    checkLimit(this.#newest.limits, "totalSize", this.#progress.totalBytes);
  }

  #packing(codec: CodecName): Packing {
    const { settings, recompress } = this.#plan;
    if (recompress || codec === settings.packing.codec) return settings.packing;
    return packingOf(resolveCompression({ codec }, settings.compression), settings.packing.pad);
  }

  /** Copies what is live in a volume before `end`, and the chunks that are listed within it. */
  async #copy(draft: Draft, volume: number, ranges: LiveRanges, from: number, end: number): Promise<void> {
    const content = await this.#newest.content(volume);
    for (const [start, stop] of ranges.take(end, () => draft.content.length)) {
      content.checkRange(start, stop - start);
      for (let at = start; at < stop; ) {
        this.#plan.signal?.throwIfAborted();
        const block = await content.blockAt(at, stop);
        const piece = block.content.subarray(at - block.position, stop - block.position);
        await draft.content.append(piece, this.#packing(block.codec));
        at += piece.length;
        this.#progress.bytes += piece.length;
        this.#plan.onProgress?.({ ...this.#progress });
      }
    }
    const home = await this.#newest.homeOf(volume);
    for await (const chunk of listedChunks(
      home,
      chunkKey(0, from),
      Number.isFinite(end) ? chunkKey(0, end) : numberToKey(1),
    )) {
      const places = ranges.map(chunk.offset, chunk.length);
      if (places.length === 1) draft.chunks.add({ ...places[0], hash: chunk.hash }, true);
    }
  }

  #moved({ volume, offset, length }: Extent): Extent[] | undefined {
    const extents = this.#live.get(volume)?.map(offset, length);
    if (extents?.length === 0)
      throw new FormatError("malformed archive: its commits disagree about the content stream");
    return extents;
  }

  async #fill(draft: Draft, index: number): Promise<void> {
    const { commits, flatten, signal } = this.#plan;
    const snapshot = commits[index];
    for (const [volume, ranges] of this.#live) {
      if (volume === 0)
        await this.#copy(
          draft,
          0,
          ranges,
          commits[index - 1]?.commit.contentLength ?? 0,
          snapshot.commit.contentLength,
        );
      else if (index === 0) await this.#copy(draft, volume, ranges, 0, Number.POSITIVE_INFINITY);
    }
    if (!flatten) for await (const [number, record] of snapshot.volumeRecords()) draft.volumes.set(number, record);
    for await (const [key, record] of changesOf(commits, index)) {
      signal?.throwIfAborted();
      if (!record) await draft.entries.drop(key);
      else {
        const extents = mapExtents(await snapshot.allExtents(record), (extent) => this.#moved(extent));
        await draft.entries.put(key, { ...record, extents, extentTable: undefined });
      }
    }
  }

  async #signersFor({ commit }: Snapshot): Promise<Signer[]> {
    const kept: Signer[] = [];
    for (const signer of this.#plan.signers) {
      if (commit === this.#newest.commit || (await commit.isSignedBy(signer.publicKey))) kept.push(signer);
    }
    return kept;
  }

  /** Gives the size of the new archive. */
  async run(): Promise<number> {
    const { commits, keyed, sink, settings } = this.#plan;
    const headerLength = keyed.header.bytes.length;
    await this.#findLive();
    await sink.write([keyed.header.bytes.slice()]);
    // A sink cannot be read, so the index frames that the next commit builds on are kept here.
    const frames = commits.length > 1 ? new Map<number, Uint8Array>() : undefined;
    const written = {
      name: "the new archive",
      size: Number.POSITIVE_INFINITY,
      read: async (offset: number) => frames?.get(offset - headerLength) as Uint8Array,
    };
    const log = await Log.open(written, keyed.header, keyed.unlocked, this.#newest.log.shared);
    let base: { snapshot: Snapshot; logLength: number } | undefined;
    let length = 0;
    for (const [index, snapshot] of commits.entries()) {
      // A verifier checks listed chunks but not an older commit's file hashes, so those must not become chunks.
      const start = { keyed, sink, settings, random: randomBytes, base, index: frames, givenChunksOnly: true };
      const draft = await Draft.open(start);
      try {
        await this.#fill(draft, index);
        const { timeNs, message, metadata, extensions } = snapshot.commit;
        const { frame } = await draft.commit({
          timeNs,
          message,
          metadata,
          extensions,
          signers: await this.#signersFor(snapshot),
        });
        length = draft.log.offset;
        if (frames)
          base = { snapshot: snapshot.elsewhere(log, await readCommit(log, frame, length)), logLength: length };
      } catch (error) {
        draft.log.fail(error);
        throw error;
      } finally {
        await draft.log.close();
      }
    }
    return headerLength + length;
  }
}

export function rewrite(plan: RewritePlan): Promise<number> {
  return new Rewriter(plan).run();
}
