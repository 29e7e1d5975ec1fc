import * as fs from "node:fs";
import { createSha256 } from "@tuckbox/crypto/internal";
import { pathToBytes } from "@tuckbox/format";
import { equalBytes, type Key, keyToPath, pathToKey } from "@tuckbox/format/internal";
import type { Snapshot } from "@tuckbox/reader/internal";
import { errnoOf } from "@tuckbox/storage/internal";
import { onExit, remove, renameExclusive, sweepTemporaries, temporaryPath } from "@tuckbox/storage/internal/temporary";
import { hashFile, lstat, onDisk, readLink, tryLink } from "./disk.js";
import { finishFile, finishPath, unfinishedMode, writeAll } from "./restore.js";
import { type Job, nameOf, Obstacle } from "./target.js";

export interface PlaceOptions {
  overwrite: boolean;
  dryRun: boolean;
  signal: AbortSignal | undefined;
  onBytes(count: number): void;
}

/** What became of an entry, or would in a dry run. */
export type Action = "created" | "replaced" | "identical";

/** Puts one file, hard link or symlink in its place, whatever is there: in one step, so that the place never holds a part. */
export class Placer {
  readonly #snapshot: Snapshot;
  readonly #options: PlaceOptions;

  constructor(snapshot: Snapshot, options: PlaceOptions) {
    this.#snapshot = snapshot;
    this.#options = options;
  }

  /** Whether a file on disk has the entry's content, or the start of it if it is shorter. */
  async #hasContent({ record, disk }: Job, stats: fs.BigIntStats): Promise<boolean> {
    const { signal, dryRun } = this.#options;
    const size = Number(stats.size);
    let expected = size === record.size ? record.sha256 : undefined;
    if (!expected) {
      const hash = createSha256();
      for await (const [piece] of this.#snapshot.pieces(record, 0, size, signal)) hash.update(piece);
      expected = hash.digest();
    }
    const mode = Number(stats.mode) & 0o7777;
    const opened = !(mode & 0o400) && stats.nlink === 1n && Number(stats.uid) === process.getuid?.() && !dryRun;
    if (opened) fs.chmodSync(onDisk(disk), mode | 0o400);
    try {
      return equalBytes(expected, await hashFile(disk, () => signal?.throwIfAborted()));
    } catch (error) {
      if (errnoOf(error) === "EACCES") return false;
      throw error;
    } finally {
      if (opened) fs.chmodSync(onDisk(disk), mode);
    }
  }

  async #isIdentical(job: Job, stats: fs.BigIntStats): Promise<boolean> {
    if (job.record.type === "symlink") return stats.isSymbolicLink() && readLink(job.disk) === job.record.target;
    return stats.isFile() && Number(stats.size) === job.record.size && this.#hasContent(job, stats);
  }

  async #decide(job: Job): Promise<Action> {
    const { overwrite, dryRun } = this.#options;
    const stats = dryRun && job.home.isNew ? undefined : lstat(job.disk);
    if (!stats) return "created";
    job.home.claim(nameOf(job.place));
    if (stats.isDirectory())
      throw new Obstacle("exists", "a directory is in its place, and directories are never replaced");
    const mode = Number(stats.mode) & 0o7777;
    const unfinished = stats.isFile() && mode === 0 && job.record.type === "file" && job.access.mode !== 0;
    if (unfinished && Number(stats.size) < job.record.size && (await this.#hasContent(job, stats))) return "replaced";
    if (await this.#isIdentical(job, stats)) {
      // It is written again rather than changed, since it may have other names, outside the target.
      const differs =
        (stats.isFile() && mode !== job.access.mode) || Math.abs(Number(stats.mtimeNs) / 1e9 - job.access.mtime) > 2e-6;
      return unfinished || (overwrite && differs) ? "replaced" : "identical";
    }
    if (overwrite) return "replaced";
    throw new Obstacle("exists", "something different is there already, and was kept");
  }

  async #writeFile({ record, access }: Job, temporary: Key): Promise<void> {
    const fd = fs.openSync(onDisk(temporary), "wx", unfinishedMode);
    try {
      let position = 0;
      let endsInHole = false;
      for await (const [piece, isHole] of this.#snapshot.pieces(record, 0, record.size, this.#options.signal, true)) {
        if (!isHole) writeAll(fd, piece, position);
        position += piece.length;
        endsInHole = isHole;
        this.#options.onBytes(piece.length);
      }
      if (endsInHole) fs.ftruncateSync(fd, position);
      finishFile(fd, access);
    } finally {
      fs.closeSync(fd);
    }
  }

  /** `original` is a file on disk that this one is a hard link of. Where that fails, the content is written again. */
  async place(job: Job, original?: Key): Promise<Action> {
    const action = await this.#decide(job);
    const { record, disk, access } = job;
    if (action === "identical" || this.#options.dryRun) return action;
    if (record.target !== undefined && action === "created") {
      fs.symlinkSync(Buffer.from(pathToBytes(record.target)), onDisk(disk));
      finishPath(onDisk(disk), access, false);
      return action;
    }
    if (job.home.hasLeftovers) sweepTemporaries(keyToPath(disk));
    const path = temporaryPath(keyToPath(disk));
    const temporary = pathToKey(path);
    const forget = onExit(() => remove(path));
    try {
      if (record.target !== undefined) {
        fs.symlinkSync(Buffer.from(pathToBytes(record.target)), onDisk(temporary));
        finishPath(onDisk(temporary), access, false);
      } else if (original === undefined || !tryLink(original, temporary)) await this.#writeFile(job, temporary);
      if (action === "created") renameExclusive(path, keyToPath(disk));
      else fs.renameSync(onDisk(temporary), onDisk(disk));
    } finally {
      remove(path);
      forget();
    }
    return action;
  }
}
