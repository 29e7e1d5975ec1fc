import * as fs from "node:fs";
import { dirname, sep } from "node:path";
import { promisify } from "node:util";
import { StorageError } from "@tuckbox/format";
import { totalLength } from "@tuckbox/format/internal";
import { errnoOf, existsError, fileError } from "../file-error.js";
import { toFsPath } from "../fs-path.js";
import { guardSink, type Sink, type SinkOptions } from "../sink.js";
import { Descriptor, syncDirectory } from "./descriptor.js";
import { followLinks, linkChain, realPath } from "./paths.js";
import { attempt, onExit, remove, renameExclusive, sweepTemporaries, temporaryPath } from "./temporary.js";

const { O_APPEND, O_WRONLY } = fs.constants;

/** A sink that writes a new file and then gives it its name. `place` puts the finished temporary file at `target`. */
export function stagedSink(temporary: string, target: string, place: () => void, model?: fs.Stats): Sink {
  const file = new Descriptor(fs.openSync(toFsPath(temporary), "wx", model ? 0o600 : 0o666));
  const forget = onExit(() => remove(temporary));
  if (model) copyAccess(file.fd, model);
  let aborted = false;
  return {
    paths: [temporary, target],
    write: (parts) => file.write(parts),
    sync: () => file.sync(),
    async close(): Promise<void> {
      await file.sync();
      await file.close();
      if (aborted) throw new Error("it was aborted");
      place();
      forget();
      await syncDirectory(dirname(target));
    },
    async abort(): Promise<void> {
      aborted = true;
      remove(temporary);
      forget();
      await file.close();
    },
  };
}

/** Copies owner and mode as far as this user may. A group that cannot be kept passes its rights to no other. */
function copyAccess(fd: number, model: fs.Stats): void {
  attempt(() => fs.fchownSync(fd, -1, model.gid));
  const groupRights = fs.fstatSync(fd).gid === model.gid ? 0o070 : (model.mode & 0o007) << 3;
  attempt(() => fs.fchmodSync(fd, model.mode & (0o707 | groupRights)));
  attempt(() => fs.fchownSync(fd, model.uid, -1));
}

function inPlaceSink(file: Descriptor, path: string): Sink {
  return {
    paths: [path],
    write: (parts) => file.write(parts),
    sync: () => file.sync(),
    async close(): Promise<void> {
      await file.sync();
      await file.close();
    },
    async abort(): Promise<void> {
      // Not awaited: a write to a pipe that nobody reads never returns.
      file.close().catch(() => {});
    },
  };
}

/** The descriptor that a path such as /dev/stdout stands for. */
function descriptorNamedBy(path: string): number | undefined {
  for (const step of linkChain(path)) {
    const match = /^\/(?:dev|proc\/(\d+))\/fd\/(\d+)$/.exec(step);
    if (match && Number(match[1] ?? process.pid) === process.pid) return Number(match[2]);
  }
  return undefined;
}

async function guarded(path: string, open: () => Sink | Promise<Sink>): Promise<Required<Sink>> {
  function explain(error: unknown): Error {
    return errnoOf(error) === "EEXIST" ? existsError(path, error) : fileError(error, "write", path);
  }
  try {
    return guardSink(path, await open(), explain);
  } catch (error) {
    throw explain(error);
  }
}

export function fileSink(path: string, { overwrite }: SinkOptions): Promise<Sink> {
  return guarded(path, async () => {
    const inherited = descriptorNamedBy(path);
    if (inherited !== undefined) return inPlaceSink(new Descriptor(inherited, true), path);

    const existing = fs.statSync(toFsPath(path), { throwIfNoEntry: false });
    if (existing?.isDirectory() || path.endsWith(sep)) {
      throw new StorageError("ERR_IO", `cannot write ${path}: it names a directory; give a file name`);
    }
    const holdsData = !existing?.isFIFO() && !existing?.isCharacterDevice();
    if (!overwrite && holdsData && fs.lstatSync(toFsPath(path), { throwIfNoEntry: false })) throw existsError(path);
    if (existing && !existing.isFile()) {
      return inPlaceSink(new Descriptor(await promisify(fs.open)(toFsPath(path), O_WRONLY)), path);
    }

    const target = followLinks(path);
    sweepTemporaries(target);
    const temporary = temporaryPath(target);
    const place = overwrite
      ? (): void => fs.renameSync(toFsPath(temporary), toFsPath(target))
      : (): void => renameExclusive(temporary, target);
    return stagedSink(temporary, target, place, existing);
  });
}

function checkUnchanged(name: string, now: fs.Stats | undefined, before: fs.Stats, size: number): void {
  if (now?.ino !== before.ino || now.dev !== before.dev || now.size !== size) {
    throw new StorageError("ERR_CHANGED", `${name} was changed by another program meanwhile; try again`);
  }
}

function regularFile(name: string, target: string): fs.Stats {
  const stats = fs.statSync(toFsPath(target));
  if (!stats.isFile()) throw new StorageError("ERR_IO", `cannot change ${name}: it is not a regular file`);
  return stats;
}

/**
 * Adds to the end of a file, and never cuts off or overwrites a byte, not even on abort. Fails with `ERR_CHANGED` if
 * the file does not have `expectedSize` bytes, or if anyone else later appends to it or replaces it.
 */
export function appendSink(path: string, expectedSize: number): Promise<Required<Sink>> {
  return guarded(path, () => {
    const target = realPath(path);
    const before = regularFile(path, target);
    let size = expectedSize;
    function check(): void {
      checkUnchanged(path, fs.statSync(toFsPath(target), { throwIfNoEntry: false }), before, size);
    }
    check();
    sweepTemporaries(target);
    const file = new Descriptor(fs.openSync(toFsPath(target), O_WRONLY | O_APPEND));
    return {
      paths: [target],
      async write(parts): Promise<void> {
        check();
        size += totalLength(parts);
        await file.write(parts);
      },
      sync: () => file.sync(),
      async close(): Promise<void> {
        await file.sync();
        check();
        await file.close();
      },
      abort: () => file.close(),
    };
  });
}

/**
 * Writes a new file with the mode and owner of the one at `path` (following symlinks), and on `close` puts it in that
 * one's place. Fails with `ERR_CHANGED`, and replaces nothing, if the old file has grown or been replaced meanwhile.
 */
export function replaceSink(path: string): Promise<Required<Sink>> {
  return guarded(path, () => {
    const target = realPath(path);
    const before = regularFile(path, target);
    sweepTemporaries(target);
    const temporary = temporaryPath(target);
    function place(): void {
      checkUnchanged(path, fs.statSync(toFsPath(target), { throwIfNoEntry: false }), before, before.size);
      fs.renameSync(toFsPath(temporary), toFsPath(target));
    }
    return stagedSink(temporary, target, place, before);
  });
}
