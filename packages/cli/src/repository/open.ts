// The repository argument.
import { existsSync, realpathSync } from "node:fs";
import { hostname } from "node:os";
import { openRepository, type Repository, type SnapshotInfo, type SnapshotSelector } from "@tuckbox/backup";
import { findConfig, storeAt } from "@tuckbox/backup/internal";
import type { Credentials } from "@tuckbox/crypto";
import type { Archive, Source } from "@tuckbox/reader";
import { openSource, type Store } from "@tuckbox/storage";
import { type Command, Option } from "commander";
import { keyOptions } from "../credentials.js";
import { CommandError, codeOf, withHint } from "../failure.js";
import { addGroup } from "../flags.js";
import { signal } from "../lifetime.js";
import { type AccessFlags, type OpenFlags, openOptions } from "../open.js";
import { isoTime } from "../units.js";
import { parseCount, parseDuration } from "../values.js";
import type { SeriesFlags } from "./detect.js";

export interface RepositoryFlags extends OpenFlags, SeriesFlags {}

export const repositoryHelp = "a directory, s3://bucket/prefix or az://container/prefix";

export const unlistedHelp =
  "its backup is running or was broken off, or the store has lost a log record; restore --at takes its hash";

/** The flags that unlock and reach a repository. */
export function addRepositoryOptions(command: Command): void {
  addGroup(command, "Keys:", keyOptions());
  addGroup(command, "URLs:", [
    new Option("--timeout <time>", "give a request up after so long without data (default: 30s)").argParser(
      parseDuration,
    ),
    new Option("--retries <count>", "how often to repeat a failed request (default: 8)").argParser(parseCount),
  ]);
}

export function allowUnencryptedOption(): Option {
  return new Option("--allow-unencrypted", "accept an unencrypted repository although a key is given").helpGroup(
    "Keys:",
  );
}

interface Found {
  store: Store;
  /** The archive with the key slots, under the repository's name. Absent if there is no repository. */
  config?: Source;
}

const found = new Map<string, Found>();
const opened = new Map<string, Repository>();

export async function findRepository(location: string, { timeout, retries }: AccessFlags): Promise<Found> {
  if (location === "" || location === "-") throw new CommandError(`a repository is ${repositoryHelp}`);
  let known = found.get(location);
  if (!known) {
    const store = await storeAt(location, { timeout, retries });
    const bytes = (await findConfig(store, signal))?.bytes;
    known = { store, config: bytes && { ...(await openSource(bytes)), name: store.name } };
    found.set(location, known);
  }
  return known;
}

/** The store and what unlocks it. A password is asked for if one is missing and could help. */
export async function repositoryAccess(location: string, flags: OpenFlags): Promise<[Store, Credentials]> {
  if (flags.signer || flags.base)
    throw new CommandError("--signer and --base are for archives; snapshots are not signed");
  const { store, config } = await findRepository(location, flags);
  if (!config)
    throw new CommandError(`there is no repository at ${store.name}`, "tuckbox backup creates one", "ERR_MISSING");
  const { key, password, identity } = await openOptions(config, flags);
  return [store, { key, password, identity }];
}

/** Makes an error from unlocking speak of the repository. */
export function explainUnlocking(store: Store): (error: unknown) => never {
  return (error) => {
    if (
      error instanceof Error &&
      /^ERR_(ENCRYPTION|KEY_REQUIRED|NOT_ENCRYPTED|FORMAT|CHECKSUM|TRUNCATED)$/.test(codeOf(error) ?? "")
    ) {
      error.message = `${store.name}: ${error.message.replace("the archive", "the repository")}`;
    }
    throw codeOf(error) === "ERR_NOT_ENCRYPTED" ? withHint(error, "--allow-unencrypted accepts it") : error;
  };
}

/** Each repository is unlocked once, and stays open until the process ends. */
export async function openRepositoryArgument(location: string, flags: OpenFlags): Promise<Repository> {
  let repository = opened.get(location);
  if (!repository) {
    const [store, credentials] = await repositoryAccess(location, flags);
    repository = await openRepository(store, { ...credentials, signal }).catch(explainUnlocking(store));
    opened.set(location, repository);
  }
  return repository;
}

/** Snapshots name their source by its real path, which a directory of this machine is turned into. */
function sourcePath(source: string): string {
  try {
    return realpathSync.native(source).replaceAll("\\", process.platform === "win32" ? "/" : "\\");
  } catch {
    return source.replace(/(.)\/+$/, "$1");
  }
}

/** Unless the flags choose a snapshot, a directory that has been backed up stands for its own series, this machine's first. */
export async function seriesOf(
  repository: Repository,
  directory: string,
  flags: RepositoryFlags,
): Promise<SeriesFlags> {
  if ((flags.at ?? flags.source ?? flags.expectCommit) !== undefined || !existsSync(directory)) return {};
  const own = await repository.snapshots({ host: flags.host, source: sourcePath(directory), signal });
  const last = own.findLast(({ host }) => host === hostname()) ?? own.at(-1);
  return last ? { host: last.host, source: last.source } : {};
}

/** What `--at`, `--host` and `--source` choose. With `--expect-commit`, that has to be the snapshot named. */
export async function selectorFor(repository: Repository, flags: RepositoryFlags): Promise<SnapshotSelector> {
  const { at, host, expectCommit } = flags;
  const isLiteral =
    flags.source === undefined || (await repository.snapshots({ host, source: flags.source, signal })).length > 0;
  const selector = { at, host, source: isLiteral ? flags.source : sourcePath(flags.source as string) };
  if (expectCommit === undefined) return selector;
  const chosen = (await repository.snapshots({ ...selector, signal })).at(-1);
  if (chosen?.hash === expectCommit.toLowerCase()) return selector;
  throw new CommandError(`the snapshot is not the expected ${expectCommit}`, undefined, "ERR_COMMIT");
}

export async function openSnapshotArgument(location: string, flags: RepositoryFlags): Promise<Archive> {
  const repository = await openRepositoryArgument(location, flags);
  const { ignoreCase, jobs, limit } = flags;
  return repository.openSnapshot({
    ...(await selectorFor(repository, flags)),
    ignoreCase,
    jobs,
    limits: limit,
    signal,
  });
}

export function timeOf({ time }: SnapshotInfo): bigint {
  return BigInt(time.getTime()) * 1_000_000n;
}

/** A snapshot that the log does not list has no number. */
export function labelOf({ number, hash, host, source }: SnapshotInfo): string {
  return `snapshot ${number || hash.slice(0, 16)} of ${host}:${source}`;
}

export function snapshotJson(snapshot: SnapshotInfo): object {
  return { ...snapshot, time: isoTime(timeOf(snapshot)) };
}
