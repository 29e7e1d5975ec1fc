import { openCommit } from "@tuckbox/block/internal";
import { digest } from "@tuckbox/crypto/internal";
import type { TaskOptions } from "@tuckbox/format";
import {
  checkFrameLength,
  decodeCommit,
  decodeFrameHeader,
  decodePage,
  equalBytes,
  frameKinds,
  frameOverhead,
  type Key,
  nameOf,
  numberToKey,
  type Reference,
  sizes,
  type TableName,
  tableIds,
} from "@tuckbox/format/internal";
import { placeAt } from "../blocks.js";
import { walkFrames } from "../frames.js";
import type { Log } from "../log.js";
import { buildNode, type Link } from "../tree.js";
import { isDamage } from "./damage.js";
import { copyOf } from "./rebuilt.js";

/** A frame that opens with the archive's keys. */
export interface Found extends Reference {
  holds: TableName | "data" | "commit";
  /** The first key of a page, or a data block's content offset as a key. */
  first: Key;
  /** The leaf records in and below a page, or the length of a data block's content. */
  count: number;
  /** Frames of one attempt have nothing between them that could hide the start of another write. */
  attempt: number;
  /** The last page of the entry table before what was a commit. */
  isTop?: boolean;
}

/** Frames that follow one another with nothing unexplained between them. */
interface Run {
  start: number;
  frames: Found[];
  /** Known to be the archive's own frames, and not those of an archive that is stored inside it. */
  own: boolean;
  /** Earlier runs that are the archive's own if this one is. */
  backs: Set<Run>;
}

/** One pass over a damaged log. */
class Scanner {
  readonly #log: Log;
  readonly #runs: Run[] = [];
  readonly #byOffset = new Map<number, [Found, Run]>();
  /** The runs, by where they start and where they end. */
  readonly #edges = new Map<number, Run>();
  /** Where the next frame is due. */
  #next = 0;
  #attempt = 0;
  #contentEnd = 0;
  #lastEntries: Found | undefined;

  constructor(log: Log) {
    this.#log = log;
    this.#startRun(0);
  }

  #startRun(start: number): void {
    // The frames of a stored archive show only if nothing is encrypted, and then nothing in a frame says whose it is.
    const run = { start, frames: [], own: start === 0 || this.#log.header.cipher !== "none", backs: new Set<Run>() };
    this.#runs.push(run);
    this.#edges.set(start, run);
  }

  get #run(): Run {
    return this.#runs[this.#runs.length - 1];
  }

  /** Notes a frame that is of no use, by the kind that it seems to have. */
  #pass(kind: number | undefined): void {
    if (kind === frameKinds.parity) return;
    if (kind === frameKinds.commit && this.#lastEntries) this.#lastEntries.isTop = true;
    if (kind !== frameKinds.page) this.#attempt++;
    this.#lastEntries = undefined;
  }

  async #headerAt(offset: number): Promise<ReturnType<typeof decodeFrameHeader>> {
    const log = this.#log;
    return offset + sizes.frameHeader > log.length
      ? undefined
      : decodeFrameHeader(await log.read(offset, sizes.frameHeader));
  }

  /** Steps over damaged frames for as long as their lengths lead from one frame to the next. */
  async damage(end: number): Promise<void> {
    while (this.#next < end) {
      const header = await this.#headerAt(this.#next);
      const next = header ? this.#next + header.length + frameOverhead : Number.POSITIVE_INFINITY;
      const lands = next === this.#log.length || (await this.#headerAt(next)) !== undefined;
      this.#pass(lands || header?.kind === frameKinds.commit ? header?.kind : undefined);
      if (lands) this.#next = next;
      else {
        this.#edges.set(this.#next, this.#run);
        this.#next = end;
        this.#startRun(end);
      }
    }
  }

  async frame(offset: number, length: number, kind: number): Promise<void> {
    await this.damage(offset);
    if (offset < this.#next) return;
    this.#next = offset + length;
    const found = await this.#open(offset, length, kind).catch((error) => {
      if (!isDamage(error)) throw error;
    });
    if (!found) return this.#pass(kind);
    this.#run.frames.push(found);
    this.#byOffset.set(offset, [found, this.#run]);
    if (found.holds === "entries") this.#lastEntries = found;
    else if (kind !== frameKinds.page) this.#lastEntries = undefined;
  }

  async #open(offset: number, length: number, kindId: number): Promise<Found | undefined> {
    const log = this.#log;
    const { limits } = log.shared;
    const kind = nameOf(frameKinds, kindId);
    if (kind === undefined || kind === "parity") return undefined;
    checkFrameLength(length, kind, limits);
    const frame = await log.read(offset, length);
    const hash = await digest(frame);
    const found = (holds: Found["holds"], first = "", count = 0): Found => {
      return { offset, length, hash, holds, first, count, attempt: this.#attempt };
    };
    if (kind === "commit") {
      const commit = decodeCommit((await openCommit(log, frame, offset, limits)).body, limits);
      this.#run.own = true;
      this.#follow([commit.previous, commit.entries.page, commit.blocks.page, commit.chunks.page, commit.volumes.page]);
      return found("commit");
    }
    const { position, content } = await log.coder.open(frame, kind, limits);
    if (kind === "data") {
      if (!Number.isSafeInteger(position + content.length)) return undefined;
      if (position < this.#contentEnd) this.#attempt++;
      this.#contentEnd = position + content.length;
      return found("data", numberToKey(position), content.length);
    }
    const table = nameOf(tableIds, content[0]);
    if (!table) return undefined;
    const node = buildNode(decodePage(content, table, limits), table);
    const link = { firstId: 0 } as Link;
    this.#follow(
      table === "blocks" && node.level === 0
        ? node.keys.map((_, index) => placeAt({ node, link, index }).frame)
        : node.children.map(({ page }) => page),
    );
    return found(table, copyOf(node.keys[0]), node.total);
  }

  /** A stored archive counts its offsets from somewhere else, so references that fit this file tell whose a run is. */
  #follow(references: (Reference | undefined)[]): void {
    const run = this.#run;
    if (this.#log.header.cipher !== "none") return;
    let fits = false;
    for (const reference of references) {
      if (!reference) continue;
      const end = reference.offset + reference.length;
      const [target, home] = this.#byOffset.get(reference.offset) ?? [];
      const matches = target !== undefined && equalBytes(target.hash, reference.hash);
      fits ||= matches;
      if ((matches && home === run) || (fits && end === run.start)) run.own = true;
      for (const backed of [matches && home, this.#edges.get(reference.offset), this.#edges.get(end)]) {
        if (backed) run.backs.add(backed);
      }
    }
  }

  finish(): Found[] {
    for (const run of this.#runs.toReversed()) if (run.own) for (const backed of run.backs) backed.own = true;
    return this.#runs.flatMap((run) => (run.own ? run.frames : []));
  }
}

/** The archive's own frames that still open, in the order of the log. Their content is not kept. */
export async function scanLog(log: Log, { signal, onProgress }: TaskOptions): Promise<Found[]> {
  const scanner = new Scanner(log);
  const { size } = log.source;
  const start = log.header.bytes.length;
  for await (const { offset, length, kind } of walkFrames(log.source, start, size, signal)) {
    if (kind === undefined) await scanner.damage(offset + length - start);
    else await scanner.frame(offset - start, length, kind);
    onProgress?.({ bytes: offset + length, totalBytes: size, entries: 0 });
  }
  return scanner.finish();
}
