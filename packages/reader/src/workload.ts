import { breathe } from "@tuckbox/block/internal";
import { LimitError } from "@tuckbox/format";
import { checkLimit, type EntryRecord } from "@tuckbox/format/internal";
import type { Block } from "./blocks.js";
import type { Log } from "./log.js";
import type { Snapshot } from "./snapshot.js";
import type { Link, Tree } from "./tree.js";

let lastBreath: number | undefined;

/** Gives a promise to wait for when work has gone on for a while without letting timers and signals through. */
export function breatheIfDue(): Promise<void> | undefined {
  const now = Date.now();
  lastBreath ??= now;
  if (Math.abs(now - lastBreath) < 50) return undefined;
  lastBreath = now;
  return breathe();
}

/** The share of the `expansion` limit that may go to reading the same extent pages again: 16 times by default. */
const sharingPerExpansion = 1 / 4096;

/** Adds up what one job asks of an archive, so that it can be refused before the work is done. */
export class Workload {
  bytes = 0;
  #extentPageBytes = 0;

  /** Rule L12, for a file that the job will read. */
  addSize({ limits }: Snapshot, { size }: EntryRecord): void {
    this.bytes += size;
    checkLimit(limits, "totalSize", this.bytes);
  }

  /**
   * For a file whose extents the job will go through. No tree holds a page twice, but the trees of many files can
   * hold the same pages, and only then do their frames add up to more than the archive.
   */
  addExtents(snapshot: Snapshot, record: EntryRecord): Promise<void> | undefined {
    const tree = record.extentTable && snapshot.extentTable(record);
    return tree?.top && this.#addPage(tree, tree.top);
  }

  async #addPage(tree: Tree, link: Link): Promise<void> {
    const { length, shared } = tree.log;
    // A reference that is longer than the archive is malformed, which the job will say.
    if (link.page.length > length) return;
    this.#extentPageBytes += link.page.length;
    const times = this.#extentPageBytes / length;
    if (times > 1) checkLimit(shared.limits, "expansion", Math.ceil(times / sharingPerExpansion));
    if (link.level === 0) return;
    await breatheIfDue();
    // The job meets the same fault, and knows how to tell of it.
    const node = await (async () => tree.node(link))().catch(() => undefined);
    for (let i = 0; node && i < node.children.length; i++) await this.#addPage(tree, tree.child(link, node, i));
  }
}

/** How much may be decoded for each byte that a read gives, once it has decoded all that the archive could hold. */
const decodedPerByte = 64;

/** Stops a read whose extents take turns among more blocks than the cache holds, for a few bytes of each. */
export class DecodingMeter {
  readonly #seen = new WeakSet<Block>();
  readonly #logs = new Set<Log>();
  #stored = 0;
  #excess = 0;

  /** `used` bytes of `block` go to the caller. A block that was decoded anew is a new object. */
  add(log: Log, block: Block, used: number): void {
    this.#excess -= decodedPerByte * used;
    if (this.#seen.has(block)) return;
    this.#seen.add(block);
    if (!this.#logs.has(log)) this.#stored += log.length;
    this.#logs.add(log);
    this.#excess += block.content.length;
    const { expansion } = log.shared.limits;
    const ratio = Math.ceil(this.#excess / this.#stored);
    if (ratio > Math.max(expansion, 1 / sharingPerExpansion)) throw new LimitError("expansion", expansion, ratio);
  }
}
