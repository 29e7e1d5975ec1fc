import { StorageError, UsageError } from "@tuckbox/format";
import { fileError } from "../file-error.js";
import { toFsPath } from "../fs-path.js";
import { checkRange, fillers, isFileName, type Source } from "../source.js";
import { inRealDirectory, namesIn, realPath } from "./paths.js";

const fs = process.getBuiltinModule("node:fs");
const { dirname, join } = process.getBuiltinModule("node:path");

const largestRead = 1 << 30;

/** Reads through a descriptor that it owns, so it keeps its version when the file grows or is renamed over. */
export function descriptorSource(name: string, descriptor: number): Source {
  let open = true;
  function fill(offset: number, bytes: Uint8Array): void {
    try {
      for (let done = 0; done < bytes.length; ) {
        const count = fs.readSync(descriptor, bytes, done, Math.min(bytes.length - done, largestRead), offset + done);
        if (count === 0) throw new StorageError("ERR_CHANGED", `${name} was cut short while it was open`);
        done += count;
      }
    } catch (error) {
      throw fileError(error, "read", name);
    }
  }

  function check(offset: number, length: number, signal?: AbortSignal): void {
    signal?.throwIfAborted();
    if (!open) throw new UsageError(`cannot read ${name}: it is closed`);
    checkRange(source, offset, length);
  }

  const source: Source = {
    name,
    size: fs.fstatSync(descriptor).size,
    async read(offset, length, signal): Promise<Uint8Array> {
      check(offset, length, signal);
      const bytes = new Uint8Array(Buffer.allocUnsafeSlow(length).buffer, 0, length);
      fill(offset, bytes);
      return bytes;
    },
    async close(): Promise<void> {
      if (!open) return;
      open = false;
      fs.closeSync(descriptor);
    },
  };
  fillers.set(source.read, (offset, into) => {
    check(offset, into.length);
    fill(offset, into);
  });
  return source;
}

/** Opens a file. A FIFO is first read to its end. */
export async function fileSource(path: string, signal?: AbortSignal): Promise<Source> {
  try {
    const stats = fs.statSync(toFsPath(path));
    if (stats.isFIFO()) {
      const { spool } = await import("./spool.js");
      return await spool(fs.createReadStream(toFsPath(path)), { name: path, signal });
    }
    if (!stats.isFile()) {
      const kind = stats.isDirectory() ? "a directory" : "not a regular file";
      throw new StorageError("ERR_IO", `cannot read ${path}: it is ${kind}`);
    }
    const place = inRealDirectory(path);
    return { ...descriptorSource(path, fs.openSync(toFsPath(path), "r")), ...siblingsOf(place) };
  } catch (error) {
    throw fileError(error, "read", path);
  }
}

/** Where `place` is a symlink, its siblings are those of the link and then those of its target. */
function siblingsOf(place: string): Pick<Source, "sibling" | "siblingNames"> {
  function places(): string[] {
    return [...new Set([place, isFile(place) ? realPath(place) : place])];
  }

  return {
    async sibling(fileName): Promise<Source | undefined> {
      if (!isFileName(fileName)) return undefined;
      const found = places()
        .map((path) => join(dirname(path), fileName))
        .find(isFile);
      return found === undefined ? undefined : fileSource(found);
    },
    async siblingNames(): Promise<string[]> {
      const names = places().flatMap((own) =>
        listable(dirname(own)).filter((name) => {
          const path = join(dirname(own), name);
          return path !== own && isFile(path);
        }),
      );
      return [...new Set(names)].sort();
    },
  };
}

function listable(directory: string): string[] {
  try {
    return namesIn(directory);
  } catch {
    return [];
  }
}

function isFile(path: string): boolean {
  try {
    return fs.statSync(toFsPath(path)).isFile();
  } catch {
    return false;
  }
}
