import * as fs from "node:fs";
import { type EntryRecord, isDirectlyIn, type Key, keyToPath, parentOf, pathToKey } from "@tuckbox/format/internal";
import { foldName } from "@tuckbox/reader/internal";
import { errnoOf, fileError } from "@tuckbox/storage/internal";
import { isSystemError, lstat, onDisk, realPath } from "./disk.js";
import { type Access, finishPath } from "./restore.js";

/** An entry on its way to disk. */
export interface Job {
  /** Its path in the archive, below the target, and on disk. */
  key: Key;
  place: Key;
  disk: Key;
  record: EntryRecord;
  access: Access;
  /** The directory that it goes into. */
  home: Directory;
}

/** Why an entry's place cannot be had. */
export class Obstacle extends Error {
  readonly kind: "exists" | "collision" | "failed";

  constructor(kind: Obstacle["kind"], reason: string) {
    super(reason);
    this.kind = kind;
  }
}

/** A directory has this mode until all is done. The sticky bit tells it from one that its owner keeps private. */
const unfinishedDirectoryMode = 0o1700;

/** A real directory inside the target, and what it held before this extraction. */
export class Directory {
  readonly disk: Key;
  /** What the paths of its entries start with, below the target and on disk. */
  readonly prefix: Key;
  readonly diskPrefix: Key;
  readonly isNew: boolean;
  readonly #before: Set<Key>;
  readonly #claimed = new Set<Key>();
  #leftovers: boolean | undefined;
  #folded: Map<string, Key> | undefined;
  /** It was there before, and keeps its own mode and owner. */
  isUsers = false;
  /** What to set when all is done. */
  finish: { key: Key; access: Access } | undefined;

  constructor(place: Key, disk: Key, before: Key[] | undefined) {
    this.disk = disk;
    this.prefix = place === "" ? "" : `${place}/`;
    this.diskPrefix = disk.endsWith("/") ? disk : `${disk}/`;
    this.isNew = before === undefined;
    this.#before = new Set(before);
  }

  had(name: Key): boolean {
    return this.#before.has(name);
  }

  /** Whether an earlier extraction may have left temporary files here. */
  get hasLeftovers(): boolean {
    this.#leftovers ??= [...this.#before].some((name) => name.endsWith(".tuckbox-tmp"));
    return this.#leftovers;
  }

  /**
   * For a name that turns out to be taken: makes sure that what has it was there before, and that no other entry
   * has had it. A file system that ignores case gives one thing many names.
   */
  claim(name: Key): void {
    this.#folded ??= new Map([...this.#before].map((other) => [foldName(keyToPath(other)), other]));
    const actual = this.#before.has(name) ? name : this.#folded.get(foldName(keyToPath(name)));
    if (actual === undefined || this.#claimed.has(actual)) {
      throw new Obstacle("collision", "another entry has taken its place; the file system may ignore case");
    }
    this.#claimed.add(actual);
  }
}

export function nameOf(place: Key): Key {
  return place.slice(place.lastIndexOf("/") + 1);
}

/** Names that Windows would take for a path, a stream or a device. */
const unfitForWindows = /[\\:]|[. ]$|^(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)/i;

export function checkName(name: Key): void {
  if (process.platform === "win32" && unfitForWindows.test(name))
    throw new Obstacle("failed", "Windows does not allow this name");
}

/**
 * The directory tree that is extracted into. Every directory on the way to an entry is made here or seen not to be a
 * symlink, and none is ever removed or replaced, so nothing that is written below them can land outside.
 */
export class Target {
  readonly #directories = new Map<Key, Directory | Error>();
  readonly #overwrite: boolean;
  readonly #dryRun: boolean;
  #lastHome: Directory | undefined;

  /** `path` itself is the caller's choice, and may be or pass through a symlink. */
  constructor(path: string, overwrite: boolean, dryRun: boolean) {
    this.#overwrite = overwrite;
    this.#dryRun = dryRun;
    const given = pathToKey(path);
    try {
      const absent = !fs.existsSync(onDisk(given));
      if (absent && !dryRun) fs.mkdirSync(onDisk(given), { recursive: true });
      const disk = absent && dryRun ? given : realPath(given);
      this.#directories.set("", new Directory("", disk, absent ? undefined : fs.readdirSync(onDisk(disk), "latin1")));
    } catch (error) {
      throw fileError(error, "extract into", path);
    }
  }

  /** Makes sure of a directory and those above it. A new one that `isPrivate` is the owner's alone until it is finished. */
  directory(place: Key, isPrivate = false): Directory {
    let directory = this.#directories.get(place);
    // From the top down, so that a path of many thousand components costs nothing past the first that fails.
    for (let parent = this.#directories.get("") as Directory, end = 0; !directory; ) {
      end = place.indexOf("/", end + 1);
      const next = end < 0 ? place : place.slice(0, end);
      let found = this.#directories.get(next);
      try {
        found ??= this.#enter(parent, next, isPrivate && end < 0);
      } catch (error) {
        if (!(error instanceof Obstacle) && !isSystemError(error)) throw error;
        found = error as Error;
      }
      this.#directories.set(next, found);
      if (end < 0 || found instanceof Error) directory = found;
      else parent = found;
    }
    if (directory instanceof Error) throw directory;
    return directory;
  }

  /** The directory that an entry goes into, which as a rule is that of the entry before. */
  homeOf(place: Key): Directory {
    const last = this.#lastHome;
    if (last && isDirectlyIn(last.prefix, place)) return last;
    this.#lastHome = this.directory(parentOf(place));
    return this.#lastHome;
  }

  #make(place: Key, disk: Key, isPrivate: boolean): Directory {
    if (!this.#dryRun) fs.mkdirSync(onDisk(disk), isPrivate ? unfinishedDirectoryMode : 0o777);
    return new Directory(place, disk, undefined);
  }

  #enter(parent: Directory, place: Key, isPrivate: boolean): Directory {
    const name = nameOf(place);
    const disk = parent.diskPrefix + name;
    checkName(name);
    try {
      if (!parent.had(name)) return this.#make(place, disk, isPrivate);
    } catch (error) {
      if (errnoOf(error) !== "EEXIST") throw error;
    }
    parent.claim(name);
    const stats = lstat(disk);
    if (!stats?.isDirectory()) {
      const what = stats?.isSymbolicLink() ? "a symlink, which is never followed" : "not a directory";
      if (stats && !this.#overwrite)
        throw new Obstacle("exists", `${keyToPath(place)} is there already and is ${what}`);
      if (stats && !this.#dryRun) fs.unlinkSync(onDisk(disk));
      return this.#make(place, disk, isPrivate);
    }
    const mode = Number(stats.mode) & 0o7777;
    // An earlier extraction may have finished it as read-only.
    const opened = (mode & 0o700) !== 0o700 && !this.#dryRun && Number(stats.uid) === process.getuid?.();
    if (opened) fs.chmodSync(onDisk(disk), mode | 0o700);
    const directory = new Directory(place, disk, fs.readdirSync(onDisk(disk), "latin1"));
    directory.isUsers = !this.#overwrite && (mode & 0o1777) !== unfinishedDirectoryMode;
    if (opened)
      directory.finish = { key: place, access: { mode, mtime: Number.NaN, uid: Number.NaN, gid: Number.NaN } };
    return directory;
  }

  /** Gives the directories their modes and times, the deepest first. */
  finish(onError: (key: Key, error: unknown) => void): void {
    for (const directory of [...this.#directories.values()].reverse()) {
      if (this.#dryRun || directory instanceof Error || !directory.finish) continue;
      try {
        finishPath(onDisk(directory.disk), directory.finish.access, true);
      } catch (error) {
        // One that was there before may be someone else's, and that is no fault of the extraction.
        if (directory.isNew || errnoOf(error) !== "EPERM") onError(directory.finish.key, error);
      }
    }
  }
}
