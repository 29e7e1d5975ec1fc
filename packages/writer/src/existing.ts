import { TuckboxError } from "@tuckbox/format";
import { type Archive, type OpenOptions, openArchive } from "@tuckbox/reader";
import type { Sink, SourceInput } from "@tuckbox/storage";
import { localPath, lockArchive } from "#files";
import type { Cleanup } from "./cleanup.js";

/** An archive's path or, where there is no file system, its bytes and a sink. With those, locking is up to the caller. */
export type ArchiveLocation = string | URL | { source: SourceInput; sink: Sink };

/** What it takes to open an archive in order to change it. */
export interface ChangeOptions
  extends Pick<
    OpenOptions,
    "key" | "password" | "identity" | "signer" | "expectCommit" | "volumes" | "limits" | "signal"
  > {
  /** Milliseconds to wait for another writer before failing with `ERR_LOCKED`. Default 0. */
  wait?: number;
}

export interface Existing {
  archive: Archive;
  /** The lock's files. */
  ownPaths: string[];
  /** Opens the sink that the caller gave, or one on the path. */
  sink(onPath: (path: string) => Promise<Sink>): Promise<Sink>;
}

/** Takes the writers' lock, if `lock` says so, and opens the newest commit under it. */
export async function openExisting(
  location: ArchiveLocation,
  options: ChangeOptions & { jobs?: number },
  cleanup: Cleanup,
  lock = true,
): Promise<Existing> {
  const { key, password, identity, signer, expectCommit, volumes, limits, signal, wait, jobs } = options;
  const given = typeof location === "object" && "sink" in location ? location : undefined;
  const path = given ? "" : localPath(location as string | URL);
  const held = given || !lock ? undefined : await lockArchive(path, { wait, signal });
  cleanup.add(() => held?.release());
  const archive = await openArchive(given?.source ?? path, {
    key,
    password,
    identity,
    signer,
    expectCommit,
    volumes,
    limits,
    signal,
    jobs,
  });
  cleanup.add(() => archive.close());
  if (archive.header.optionalFlags !== 0) {
    throw new TuckboxError(
      "ERR_UNSUPPORTED",
      "the archive has features that this release can read past but would spoil; upgrade Tuckbox to change it",
    );
  }
  return { archive, ownPaths: held?.paths ?? [], sink: async (onPath) => given?.sink ?? onPath(path) };
}
