// The lock is a hidden directory beside the archive that holds one file, the claim, named by its owner's tag. A writer
// prepares such a directory and renames it into place, which the system allows only if nothing, or an empty directory,
// is there. To take over, it removes the dead owner's claim by name: however many do that at once, no live claim is
// touched, and one rename wins.
import * as fs from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { StorageError } from "@tuckbox/format";
import { errnoOf, fileError } from "../file-error.js";
import { toFsPath } from "../fs-path.js";
import { isAlive, newTag, pidOf } from "./owner.js";
import { followLinks, namesIn } from "./paths.js";
import { attempt, onExit, remove, stemOf, sweepTemporaries, temporaryPath } from "./temporary.js";

export interface LockHolder {
  pid: number;
  host: string;
  since: Date;
}

export interface LockOptions {
  /** Milliseconds to wait for another writer before failing with `ERR_LOCKED`. Default: 0. */
  wait?: number;
  signal?: AbortSignal;
}

export interface Lock {
  /** The lock's directory and the file in it, so that a packer can leave them out. */
  readonly paths: string[];
  /** Safe to call twice. */
  release(): Promise<void>;
}

const heartbeat = 5000;
/** How long a holder that cannot be looked up, on another host or in a container, may miss its heartbeat. */
const patience = 60_000;
const occupied = new Set(["ENOTEMPTY", "EEXIST", "ENOTDIR", "EPERM", "EACCES"]);

function lockPath(target: string): string {
  return `${stemOf(target)}.tuckbox-lock`;
}

function unlessGone<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (errnoOf(error) === "ENOENT" || errnoOf(error) === "ENOTDIR") return undefined;
    throw error;
  }
}

function describe(claim: string, pid: number, touched: number): LockHolder {
  const holder = { pid, host: "an unknown host", since: new Date(touched) };
  attempt(() => {
    const { host, since } = JSON.parse(fs.readFileSync(toFsPath(claim), "utf8"));
    if (typeof host === "string" && Number.isFinite(since)) Object.assign(holder, { host, since: new Date(since) });
  });
  return holder;
}

/** The live holder if there is one, and otherwise what dead ones left. */
function inspect(lock: string, now: number): { holder?: LockHolder; dead: string[] } {
  const dead: string[] = [];
  for (const tag of unlessGone(() => namesIn(lock)) ?? []) {
    const claim = join(lock, tag);
    const touched = unlessGone(() => fs.lstatSync(toFsPath(claim)).mtimeMs);
    if (touched === undefined) continue;
    const pid = pidOf(tag);
    if (pid && isAlive(tag, now - touched, patience)) return { holder: describe(claim, pid, touched), dead: [] };
    dead.push(claim);
  }
  return { dead };
}

/** One try. Gives the lock, the holder in its way, or the error of a rename that is worth repeating. */
function tryLock(target: string): Lock | LockHolder | Error {
  const lock = lockPath(target);
  const prepared = temporaryPath(target);
  const tag = newTag();
  const text = `${JSON.stringify({ pid: process.pid, host: hostname(), since: Date.now() })}\n`;
  fs.mkdirSync(toFsPath(prepared));
  try {
    // Whoever may write beside the archive may also clear this lock away when its owner is dead.
    attempt(() =>
      fs.chmodSync(toFsPath(prepared), (fs.statSync(toFsPath(join(prepared, ".."))).mode & 0o3777) | 0o700),
    );
    fs.writeFileSync(toFsPath(join(prepared, tag)), text);
    // Heartbeats are stamped by the file system's clock, so that is the one to compare them with.
    const { holder, dead } = inspect(lock, fs.statSync(toFsPath(join(prepared, tag))).mtimeMs);
    if (holder) return holder;
    for (const claim of dead) remove(claim);
    // Neither call can remove a lock that is held: the one spares full directories, the other all directories.
    attempt(() => fs.rmdirSync(toFsPath(lock)));
    attempt(() => fs.unlinkSync(toFsPath(lock)));
    try {
      fs.renameSync(toFsPath(prepared), toFsPath(lock));
    } catch (error) {
      if (occupied.has(errnoOf(error) ?? "")) return error as Error;
      throw error;
    }
    return hold(lock, join(lock, tag), text);
  } finally {
    remove(prepared);
  }
}

function hold(lock: string, claim: string, text: string): Lock {
  const timer = setInterval(() => attempt(() => fs.writeFileSync(toFsPath(claim), text, { flag: "r+" })), heartbeat);
  timer.unref();
  function release(): void {
    clearInterval(timer);
    forget();
    remove(claim);
    attempt(() => fs.rmdirSync(toFsPath(lock)));
  }
  const forget = onExit(release);
  return { paths: [lock, claim], release: async () => release() };
}

/**
 * Takes the writers' lock of the archive at `path`, which need not exist yet, or fails with `ERR_LOCKED`, naming the
 * holder. A dead holder's lock is taken over: at once on this machine, after a minute of silence from any other.
 */
export async function lockArchive(path: string, { wait = 0, signal }: LockOptions = {}): Promise<Lock> {
  const deadline = performance.now() + wait;
  try {
    const target = followLinks(path);
    sweepTemporaries(target);
    for (let failures = 0; ; ) {
      signal?.throwIfAborted();
      const outcome = tryLock(target);
      if ("release" in outcome) return outcome;
      if (outcome instanceof Error) {
        if (++failures < 100) continue;
        const advice = `its writer is gone, but ${lockPath(target)} cannot be cleared away; remove it`;
        throw new StorageError("ERR_LOCKED", `${path} is locked: ${advice}`, { cause: outcome });
      }
      failures = 0;
      const left = deadline - performance.now();
      if (!(left > 0)) {
        const holder = `process ${outcome.pid} on ${outcome.host} (since ${outcome.since.toISOString()})`;
        throw new StorageError("ERR_LOCKED", `${path} is being written by ${holder}; try again when it has finished`);
      }
      await sleep(Math.min(left, 20 + Math.random() * 80), undefined, { signal });
    }
  } catch (error) {
    signal?.throwIfAborted();
    throw fileError(error, "lock", path);
  }
}

/** The live writer that holds the lock of the archive at `path`, if one can be seen. Writes nothing. */
export async function lockHolder(path: string): Promise<LockHolder | undefined> {
  try {
    return inspect(lockPath(followLinks(path)), Date.now()).holder;
  } catch {
    return undefined;
  }
}
