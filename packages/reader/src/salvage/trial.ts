import { breathe } from "@tuckbox/block/internal";
import { TuckboxError } from "@tuckbox/format";
import { type EntryRecord, hole, type Key, keyToNumber, numberToKey } from "@tuckbox/format/internal";
import { inContentOrder } from "../entries.js";
import type { Snapshot, StoredEntry } from "../snapshot.js";
import { floorIndex, Tree } from "../tree.js";
import { Workload } from "../workload.js";
import { isDamage, unlessDamaged } from "./damage.js";
import type { Gathered } from "./gather.js";
import { extentTableId, type Piece, type Tables } from "./rebuilt.js";
import type { Remains } from "./versions.js";

/** An error for an entry that cannot be had; `unvouched` for one whose content no hash confirms. */
export type Verdict = TuckboxError | "unvouched";

export interface GatheredTables extends Tables {
  entries: Gathered[];
  blocks: Gathered[];
  volumes: Gathered[];
}

interface Candidate extends StoredEntry {
  piece: Gathered;
}

/** Reads every entry that was gathered, to learn which can be had. */
export class Trial {
  /** By id. Entries that are in order have none. */
  readonly #verdicts = new Map<number, Verdict>();
  /** Pages that were tried as leaves of a damaged extent table. Each gets one try, or many entries could name them. */
  readonly #tried = new Set<number>();
  readonly #remains: Remains;
  readonly #snapshot: Snapshot;
  readonly #tables: GatheredTables;
  readonly #firstKeys: Record<"blocks" | "volumes", Key[]>;
  readonly #onlyChained: boolean;
  readonly #progress = { bytes: 0, totalBytes: 0, entries: 0, totalEntries: 0 };

  constructor(remains: Remains, snapshot: Snapshot, tables: GatheredTables, onlyChained: boolean) {
    this.#remains = remains;
    this.#snapshot = snapshot;
    this.#tables = tables;
    this.#onlyChained = onlyChained;
    this.#firstKeys = {
      blocks: tables.blocks.map(({ first }) => first),
      volumes: tables.volumes.map(({ first }) => first),
    };
  }

  async *#candidates(): AsyncGenerator<Candidate[]> {
    let id = 0;
    for (const piece of this.#tables.entries) {
      await breathe();
      this.#remains.options.signal?.throwIfAborted();
      const node = await piece.load();
      const link = { page: { offset: 0, length: 0, hash: new Uint8Array(0) }, count: piece.count, firstId: id };
      const page: Candidate[] = [];
      for (let index = 0; index < piece.count; index++, id++) {
        try {
          page.push({ ...this.#snapshot.entryAt({ node, link, index }), piece });
        } catch (error) {
          if (!isDamage(error)) throw error;
          this.#verdicts.set(id, error as TuckboxError);
        }
      }
      yield page;
    }
  }

  /** The pieces of the block and volume tables that say where a file's content is. */
  async *#sources(record: EntryRecord): AsyncGenerator<Gathered> {
    for await (const { volume, offset, length } of this.#snapshot.extents(record)) {
      if (volume === hole) continue;
      const table = volume === 0 ? "blocks" : "volumes";
      const [first, last] = volume === 0 ? [offset, offset + length - 1] : [volume, volume];
      const keys = this.#firstKeys[table];
      const end = floorIndex(keys, numberToKey(last));
      for (let i = floorIndex(keys, numberToKey(first)); i <= end; i++) yield this.#tables[table][i];
    }
  }

  /** Without a hash to compare, content is taken only if no other write can have claimed the same offsets. */
  async #judgeUnhashed({ record, piece }: Candidate): Promise<Verdict | undefined> {
    let verdict: Verdict | undefined;
    for await (const { origin, offset } of this.#sources(record)) {
      const belongs =
        origin.attempt === undefined
          ? piece.origin.attempt === undefined || offset < piece.offset
          : origin.attempt === (await this.#remains.frameAt(piece.offset))?.attempt;
      if (this.#onlyChained ? !origin.chained : !belongs) {
        return new TuckboxError(
          "ERR_CHECKSUM",
          "it has no SHA-256, and nothing else confirms which blocks are its own",
        );
      }
      if (origin.commit === undefined) verdict = "unvouched";
    }
    return verdict;
  }

  /** Looks for the leaves of a damaged extent table just before its top page. The file's SHA-256 tells if they are. */
  async #rebuildExtents(record: EntryRecord): Promise<boolean> {
    const { log } = this.#remains;
    const { extentTable, sha256, size } = record;
    if (!extentTable?.page || !sha256 || this.#tables.extents.has(extentTableId(record))) return false;
    const pieces: Piece[] = [];
    let start = size;
    for (const found of await this.#remains.framesIn(0, extentTable.page.offset)) {
      if (found.holds !== "extents" || start === 0 || this.#tried.has(found.offset)) break;
      this.#tried.add(found.offset);
      const tree = new Tree(log, "extents", { count: found.count, page: found }, log.length);
      const load = (): ReturnType<Piece["load"]> => tree.node({ page: found, count: found.count, firstId: 0 });
      const node = await unlessDamaged(load);
      if (node?.level !== 0) continue;
      if (node.end !== start) break;
      pieces.push({ first: found.first, count: found.count, load });
      start = keyToNumber(found.first);
    }
    if (start > 0) return false;
    this.#tables.extents.set(extentTableId(record), pieces.reverse());
    return true;
  }

  async #read(record: EntryRecord): Promise<TuckboxError | undefined> {
    const { signal, onProgress } = this.#remains.options;
    const before = this.#progress.bytes;
    try {
      for await (const [piece] of this.#snapshot.pieces(record, 0, record.size, signal)) {
        this.#progress.bytes += piece.length;
        onProgress?.({ ...this.#progress });
      }
      return undefined;
    } catch (error) {
      if (!isDamage(error)) throw error;
      return error as TuckboxError;
    } finally {
      this.#progress.bytes = before;
    }
  }

  async #judge(candidate: Candidate): Promise<Verdict | undefined> {
    const { record } = candidate;
    if (record.type !== "file") return undefined;
    const error = await this.#read(record);
    if (error) return (await this.#rebuildExtents(record)) ? this.#read(record) : error;
    if (record.sha256) return undefined;
    if (!this.#tables.extents.has(extentTableId(record))) return this.#judgeUnhashed(candidate);
    return new TuckboxError("ERR_CHECKSUM", "it has no SHA-256, and its extent table is damaged");
  }

  async run(): Promise<Map<number, Verdict>> {
    const progress = this.#progress;
    progress.totalEntries = this.#snapshot.entries.count;
    const workload = new Workload();
    for await (const page of this.#candidates()) {
      for (const { record } of page) {
        workload.addSize(this.#snapshot, record);
        if (record.extentTable) await workload.addExtents(this.#snapshot, record);
      }
    }
    progress.totalBytes = workload.bytes;
    for await (const run of inContentOrder(this.#candidates())) {
      for (const candidate of run) {
        const verdict = await this.#judge(candidate);
        if (verdict) this.#verdicts.set(candidate.id, verdict);
        progress.bytes += candidate.record.size;
        progress.entries++;
        this.#remains.options.onProgress?.({ ...progress });
      }
    }
    return this.#verdicts;
  }
}
