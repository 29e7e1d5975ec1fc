import { chmodSync, existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { homedir, tmpdir } from "node:os";
import { isAbsolute, join, resolve } from "node:path";
import { type Lock, lockArchive } from "@tuckbox/storage/node";
import type { Database } from "node-sqlite3-wasm";
import { hasCode } from "./faults.js";

/** The user's cache directory for Tuckbox. */
export function defaultCacheDirectory(): string {
  const { TUCKBOX_CACHE_DIR, XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  if (TUCKBOX_CACHE_DIR) return TUCKBOX_CACHE_DIR;
  if (XDG_CACHE_HOME && isAbsolute(XDG_CACHE_HOME)) return join(XDG_CACHE_HOME, "tuckbox");
  if (process.platform === "win32" && LOCALAPPDATA) return join(LOCALAPPDATA, "tuckbox", "cache");
  return join(homedir(), process.platform === "darwin" ? "Library/Caches" : ".cache", "tuckbox");
}

/** The file of a state database, held by one backup. A second backup at the same time gets a file of its own. */
export class StateFile {
  readonly directory: string;
  readonly path: string;
  readonly #lock: Lock;
  #temporary = false;

  private constructor(directory: string, path: string, lock: Lock) {
    this.directory = directory;
    this.path = path;
    this.#lock = lock;
  }

  /** Where the cache cannot be written, the file is a temporary one. */
  static async claim(cacheDirectory: string, repositoryId: string): Promise<StateFile> {
    try {
      const directory = resolve(cacheDirectory, repositoryId);
      mkdirSync(directory, { recursive: true, mode: 0o700 });
      chmodSync(directory, 0o700);
      return await StateFile.#claimIn(directory);
    } catch {
      const file = await StateFile.#claimIn(mkdtempSync(join(tmpdir(), "tuckbox-state-")));
      file.#temporary = true;
      return file;
    }
  }

  static async #claimIn(directory: string): Promise<StateFile> {
    for (let number = 1; ; number++) {
      const path = join(directory, number === 1 ? "state.db" : `state-${number}.db`);
      try {
        return new StateFile(directory, path, await lockArchive(path));
      } catch (error) {
        if (!hasCode(error, "ERR_LOCKED")) throw error;
      }
    }
  }

  connect(): Database {
    // The driver's own lock, which a killed process leaves behind.
    rmSync(`${this.path}.lock`, { recursive: true, force: true });
    const driver: typeof import("node-sqlite3-wasm") = createRequire(import.meta.url)("node-sqlite3-wasm");
    return new driver.Database(this.path);
  }

  /** An empty file beside the database says that it has rows for files, which spares most runs from opening it. */
  get isKnownToLackFiles(): boolean {
    return existsSync(this.path) && !existsSync(`${this.path}-files`);
  }

  noteFiles(hasAny: boolean): void {
    if (hasAny) writeFileSync(`${this.path}-files`, "", { mode: 0o600 });
    else rmSync(`${this.path}-files`, { force: true });
  }

  erase(): void {
    for (const suffix of ["-wal", "-journal", "-files", ""])
      rmSync(this.path + suffix, { recursive: true, force: true });
  }

  async release(): Promise<void> {
    await this.#lock.release();
    if (this.#temporary) rmSync(this.directory, { recursive: true, force: true });
  }
}
