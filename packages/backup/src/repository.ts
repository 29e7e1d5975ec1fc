import type { Credentials } from "@tuckbox/crypto";
import { UsageError } from "@tuckbox/format";
import type { CompareResult } from "@tuckbox/fs";
import type { Archive, OpenOptions } from "@tuckbox/reader";
import type { BackupOptions, BackupResult } from "./backup.js";
import { Blobs } from "./blobs.js";
import { Catalog } from "./catalog.js";
import type { CompareSnapshotOptions } from "./compare.js";
import { createConfig, findConfig, noRepository, type Protection, unlockConfig } from "./config.js";
import { type RepositoryLocation, storeAt } from "./location.js";
import type { PruneOptions, PruneResult } from "./prune.js";
import type { RestoreOptions, RestoreResult } from "./restore.js";
import { describeSnapshot, filterSnapshots, type SnapshotInfo, type SnapshotSelector } from "./snapshots.js";
import { chooseSnapshot } from "./unlisted.js";
import type { RepositoryReport, VerifyRepositoryOptions } from "./verify.js";

export interface RepositoryOptions extends Credentials, Pick<Protection, "recipient" | "kdf" | "cipher" | "encrypt"> {
  /** Create the repository if the place is empty, protected as `createArchive` would protect an archive. */
  create?: boolean;
  signal?: AbortSignal;
}

export interface OpenSnapshotOptions
  extends SnapshotSelector,
    Pick<OpenOptions, "cache" | "prefetch" | "jobs" | "ignoreCase" | "limits" | "signal"> {}

/** An unlocked repository. It holds no lock: any number of calls, processes and machines may use one at once. */
export class Repository implements AsyncDisposable {
  /** 32 hexadecimal digits. */
  readonly id: string;
  /** Whether opening it created it. */
  readonly isNew: boolean;
  readonly #blobs: Blobs;
  readonly #running = new Set<Promise<unknown>>();
  #closed = false;

  /** @internal Use `openRepository`. */
  constructor(blobs: Blobs, isNew: boolean) {
    this.#blobs = blobs;
    this.id = blobs.config.id;
    this.isNew = isNew;
  }

  /** Closing wipes the key, so it waits for these. */
  #run<T>(work: (blobs: Blobs) => Promise<T>): Promise<T> {
    if (this.#closed) return Promise.reject(new UsageError("the repository is closed"));
    const running: Promise<T> = work(this.#blobs).finally(() => this.#running.delete(running));
    this.#running.add(running);
    return running;
  }

  /** The snapshots that fit, oldest first. */
  snapshots(options: SnapshotSelector & { signal?: AbortSignal } = {}): Promise<SnapshotInfo[]> {
    return this.#run(async (blobs) => {
      const { state } = await Catalog.read(blobs, options.signal);
      return filterSnapshots(state.snapshots, options).map(describeSnapshot);
    });
  }

  /**
   * Opens a snapshot, by default the last published, as an archive. Only reading content touches volumes; an offline
   * one gives `ERR_OFFLINE`. Close it before the repository.
   */
  openSnapshot(options: OpenSnapshotOptions = {}): Promise<Archive> {
    const { cache, prefetch, jobs, ignoreCase, limits, signal } = options;
    return this.#run(async (blobs) => {
      const listed = await chooseSnapshot(blobs, await Catalog.read(blobs, signal), options);
      return blobs.openSnapshot(listed, {
        cache,
        prefetch,
        jobs,
        ignoreCase,
        limits,
        signal,
      });
    });
  }

  /**
   * Publishes a snapshot of what is in `directory`, and uploads only the chunks that the repository lacks. A call that
   * fails or is killed publishes nothing, and the next one uses the volumes that it finished.
   */
  backup(directory: string, options: BackupOptions = {}): Promise<BackupResult> {
    return this.#run(async (blobs) => (await import("./backup.js")).backup(blobs, directory, options));
  }

  /**
   * Writes a snapshot's files into `directory`, as `extractArchive` does, and turns the pointers there back into
   * files. If files are `waiting`, call it again once their volumes are online.
   */
  restore(directory: string, options: RestoreOptions = {}): Promise<RestoreResult> {
    return this.#run(async (blobs) => (await import("./restore.js")).restore(blobs, directory, options));
  }

  /** Tells how `directory` differs from a snapshot, as `compareDirectory` does, with pointers counting as their files. */
  compare(directory: string, options: CompareSnapshotOptions = {}): Promise<CompareResult> {
    return this.#run(async (blobs) => (await import("./compare.js")).compare(blobs, directory, options));
  }

  /** Drops the snapshots that no rule keeps, and deletes the volumes that nothing uses. It reads no volume. */
  prune(options: PruneOptions): Promise<PruneResult> {
    return this.#run(async (blobs) => (await import("./prune.js")).prune(blobs, options ?? {}));
  }

  /** Checks snapshots and every online volume that they use. Damage is reported, not thrown. */
  verify(options: VerifyRepositoryOptions = {}): Promise<RepositoryReport> {
    return this.#run(async (blobs) => (await import("./verify.js")).verify(blobs, options));
  }

  /** Waits for the calls that are under way, and lets go of files and the key. */
  async close(): Promise<void> {
    this.#closed = true;
    await Promise.allSettled(this.#running);
    await this.#blobs.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

/** Opens a repository with one key derivation. A credential with an unencrypted repository is an error. */
export async function openRepository(
  location: RepositoryLocation,
  options: RepositoryOptions = {},
): Promise<Repository> {
  const { create, key, password, recipient, kdf, cipher, encrypt, signal } = options;
  const store = await storeAt(location);
  let found = await findConfig(store, signal);
  if (!found && create) {
    const config = await createConfig(store, { key, password, recipient, kdf, cipher, encrypt }, signal);
    if (config) return new Repository(new Blobs(store, config), true);
    found = await findConfig(store, signal);
  }
  if (!found) throw noRepository(store);
  return new Repository(new Blobs(store, await unlockConfig(found.bytes, options)), false);
}
