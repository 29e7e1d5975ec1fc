import type { TaskOptions } from "@tuckbox/format";
import { type Commit, endOf, readCommit, readNewestCommit } from "../commit.js";
import type { Log } from "../log.js";
import { floorIndex } from "../tree.js";
import { unlessDamaged } from "./damage.js";
import { type Found, scanLog } from "./scan.js";

/**
 * A stretch of the log. With a commit, it is exactly that commit's frames. Without, it may hold any number of
 * versions and broken-off writes.
 */
export interface Version {
  start: number;
  end: number;
  commit?: Commit;
  /** The commit is reached by hashes from the one that is salvaged. */
  chained: boolean;
}

/** What is left of an archive's history. The log is scanned only once something turns out to be missing. */
export class Remains {
  readonly log: Log;
  readonly options: TaskOptions;
  #scan: Promise<{ frames: Found[]; offsets: number[] }> | undefined;

  constructor(log: Log, options: TaskOptions) {
    this.log = log;
    this.options = options;
  }

  /** The frames that start from `start` up to `end`, last first. */
  async framesIn(start: number, end: number): Promise<Iterable<Found>> {
    this.#scan ??= scanLog(this.log, this.options).then((frames) => ({
      frames,
      offsets: frames.map(({ offset }) => offset),
    }));
    const { frames, offsets } = await this.#scan;
    return (function* () {
      for (let i = floorIndex(offsets, end - 1); i >= 0 && offsets[i] >= start; i--) yield frames[i];
    })();
  }

  async frameAt(offset: number): Promise<Found | undefined> {
    const [found] = await this.framesIn(offset, offset + 1);
    return found;
  }

  async #commitBefore(end: number): Promise<Commit | undefined> {
    for (const found of await this.framesIn(0, end)) {
      if (found.holds === "commit" && endOf(found) <= end) return readCommit(this.log, found, end);
    }
    return undefined;
  }

  /** The last commit that is authentic. */
  async newest(): Promise<Commit | undefined> {
    const { log, options } = this;
    return (await unlessDamaged(() => readNewestCommit(log, options.signal))) ?? this.#commitBefore(log.length);
  }

  /** `newest` and all before it, newest first, going on past commits that are damaged. */
  async *versions(newest: Commit | undefined): AsyncGenerator<Version> {
    for (let commit = newest, chained = true; commit; ) {
      this.options.signal?.throwIfAborted();
      const { previous, skipped, frame }: Commit = commit;
      yield { start: endOf(previous) + (skipped?.length ?? 0), end: frame.offset, commit, chained };
      if (!previous) return;
      commit = await unlessDamaged(() => readCommit(this.log, previous, frame.offset));
      if (commit) continue;
      const end = Math.min(previous.offset, frame.offset);
      chained = false;
      commit = await this.#commitBefore(end);
      yield { start: endOf(commit?.frame), end, chained };
    }
  }
}
