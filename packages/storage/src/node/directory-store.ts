import * as fs from "node:fs";
import { dirname, isAbsolute, join, sep } from "node:path";
import { pathToBytes, StorageError } from "@tuckbox/format";
import { errnoOf, existsError, fileError } from "../file-error.js";
import { toFsPath } from "../fs-path.js";
import type { Source } from "../source.js";
import {
  type BlobInfo,
  type BlobState,
  checkBlobName,
  checkPriority,
  checkTier,
  missingError,
  type Store,
  type StoreCallOptions,
  stagingName,
} from "../store.js";
import { syncDirectory } from "./descriptor.js";
import { stagedSink } from "./file-sink.js";
import { fileSource } from "./file-source.js";
import { namesIn, realPath } from "./paths.js";
import { renameExclusive, sweepTemporaries, temporaryPath } from "./temporary.js";

function statOf(path: string): fs.Stats | undefined {
  try {
    return fs.statSync(toFsPath(path));
  } catch (error) {
    if (errnoOf(error) === "ENOENT" || errnoOf(error) === "ENOTDIR") return undefined;
    throw fileError(error, "read", path);
  }
}

function infoOf(name: string, stats: fs.Stats): BlobInfo {
  return { name, size: stats.size, modified: stats.mtime, tier: "hot", state: "online" };
}

/** The blobs in `directory`, whose names all start with `above`, that also start with `prefix`. */
function* walk(directory: string, above: string, prefix: string): Generator<BlobInfo> {
  const found: { name: string; key: Uint8Array; path: string; stats: fs.Stats }[] = [];
  for (const part of statOf(directory) ? namesIn(directory) : []) {
    const wanted = (above + part).startsWith(prefix) || prefix.startsWith(`${above + part}/`);
    const path = join(directory, part);
    const stats = wanted && part !== stagingName ? statOf(path) : undefined;
    if (!stats) continue;
    const name = above + part + (stats.isDirectory() ? "/" : "");
    found.push({ name, key: pathToBytes(name), path, stats });
  }
  for (const { name, path, stats } of found.sort((a, b) => Buffer.compare(a.key, b.key))) {
    if (stats.isDirectory()) yield* walk(path, name, prefix);
    else if (stats.isFile() && name.startsWith(prefix)) yield infoOf(name, stats);
  }
}

/** The real path of a directory that may not exist yet. */
function rootOf(directory: string): string {
  const stats = statOf(directory);
  if (!stats) return isAbsolute(directory) ? join(directory) : join(process.cwd(), directory);
  if (!stats.isDirectory())
    throw new StorageError("ERR_IO", `cannot keep a store at ${directory}: it is not a directory`);
  return realPath(directory);
}

/** Each blob is a file. It is written and synced in a staging directory, and then given its name. */
export function directoryStore(directory: string): Store {
  const root = rootOf(directory);
  const staging = join(root, stagingName, "blob");
  const durable = new Set<string>();

  function pathOf(name: string, { signal }: StoreCallOptions = {}): string {
    signal?.throwIfAborted();
    checkBlobName(name);
    return join(root, name);
  }

  // A directory that is there already may have been made by a writer that died before it synced the parent.
  async function makeDirectory(path: string): Promise<void> {
    const exists = statOf(path)?.isDirectory();
    if (exists && (durable.has(path) || !(path + sep).startsWith(root + sep))) return;
    if (path !== dirname(path)) await makeDirectory(dirname(path));
    fs.mkdirSync(toFsPath(path), { recursive: true });
    await syncDirectory(dirname(path));
    durable.add(path);
  }

  async function status(name: string, options?: StoreCallOptions): Promise<BlobInfo | undefined> {
    const stats = statOf(pathOf(name, options));
    return stats?.isFile() ? infoOf(name, stats) : undefined;
  }

  async function open(name: string, options?: StoreCallOptions): Promise<Source> {
    if (!(await status(name, options))) throw missingError(pathOf(name));
    return fileSource(pathOf(name));
  }

  return {
    name: directory,
    status,
    open,
    async *list(prefix = "", { signal } = {}): AsyncIterable<BlobInfo> {
      signal?.throwIfAborted();
      try {
        for (const info of walk(root, "", prefix)) {
          yield info;
          if (signal?.aborted) break;
        }
      } catch (error) {
        throw fileError(error, "list", directory);
      }
      signal?.throwIfAborted();
    },
    async get(name, options): Promise<Uint8Array> {
      const source = await open(name, options);
      try {
        return await source.read(0, source.size);
      } finally {
        await source.close?.();
      }
    },
    async put(name, data, options = {}): Promise<void> {
      checkTier(options.tier);
      const target = pathOf(name, options);
      const temporary = temporaryPath(staging);
      function place(): void {
        options.signal?.throwIfAborted();
        try {
          if (options.overwrite) fs.renameSync(toFsPath(temporary), toFsPath(target));
          else renameExclusive(temporary, target);
        } catch (error) {
          throw errnoOf(error) === "EEXIST" ? existsError(target, error) : error;
        }
      }
      try {
        await makeDirectory(dirname(target));
        fs.mkdirSync(toFsPath(dirname(staging)), { recursive: true });
        sweepTemporaries(staging);
        const sink = stagedSink(temporary, target, place);
        try {
          await sink.write([data].flat());
          await sink.close();
        } catch (error) {
          await sink.abort();
          throw error;
        }
      } catch (error) {
        options.signal?.throwIfAborted();
        // A file in the place of a directory must not pass for the blob itself.
        throw fileError(errnoOf(error) === "EEXIST" ? { code: "ENOTDIR" } : error, "write", target);
      }
    },
    async delete(name, options): Promise<void> {
      if (!(await status(name, options))) return;
      const path = pathOf(name);
      try {
        fs.unlinkSync(toFsPath(path));
        await syncDirectory(dirname(path));
      } catch (error) {
        if (errnoOf(error) !== "ENOENT") throw fileError(error, "delete", path);
      }
    },
    async rehydrate(name, priority, options): Promise<BlobState> {
      checkPriority(priority);
      if (!(await status(name, options))) throw missingError(pathOf(name));
      return "online";
    },
  };
}
