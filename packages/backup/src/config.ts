// The config archive, which holds the repository key behind the user's key slots (REPOSITORY.md §3).
import type { Credentials, SlotOptions } from "@tuckbox/crypto";
import { randomBytes } from "@tuckbox/crypto/internal";
import { type CipherName, FormatError, StorageError, TuckboxError, UsageError } from "@tuckbox/format";
import { fromHex, toHex } from "@tuckbox/format/internal";
import { type HeaderInfo, openArchive, readHeader, type SlotInfo } from "@tuckbox/reader";
import { MemorySink, type Store } from "@tuckbox/storage";
import { type CreateOptions, changeKeys, createArchive } from "@tuckbox/writer";
import { hasCode } from "./faults.js";
import { highestIn, namesIn, numbered, stemOf } from "./layout.js";
import { type RepositoryLocation, storeAt } from "./location.js";

export interface Config {
  /** 32 hexadecimal digits. */
  id: string;
  key: Uint8Array;
  cipher: CipherName;
}

/** How a new repository is protected: as an archive is. */
export type Protection = Pick<CreateOptions, "key" | "password" | "recipient" | "kdf" | "cipher" | "encrypt">;

const version = 1n;

/** The config archive with the highest number, or none. */
export async function findConfig(
  store: Store,
  signal?: AbortSignal,
): Promise<{ number: number; bytes: Uint8Array } | undefined> {
  for (let missed = 0; ; ) {
    const number = await highestIn(store, "config", signal);
    if (number === 0) return undefined;
    try {
      return { number, bytes: await store.get(numbered("config", number), { signal }) };
    } catch (error) {
      // A change of keys has just replaced it.
      if (!hasCode(error, "ERR_MISSING") || number === missed) throw error;
      missed = number;
    }
  }
}

export function noRepository(store: Store): StorageError {
  return new StorageError("ERR_MISSING", `there is no repository at ${store.name}; the first backup creates one`);
}

export async function unlockConfig(bytes: Uint8Array, credentials: Credentials): Promise<Config> {
  const { key, password, identity } = credentials;
  await using archive = await openArchive(bytes, { key, password, identity });
  const found = archive.commit.metadata["tuckbox.repository"];
  if (found === undefined) throw new FormatError("the repository's config is some other archive");
  if (BigInt(found as bigint) !== version) {
    throw new TuckboxError(
      "ERR_VERSION",
      `the repository has layout ${found}, and this release knows ${version}; upgrade Tuckbox`,
    );
  }
  return { id: archive.header.id, key: fromHex((await archive.text("key")).trim()), cipher: archive.header.cipher };
}

/** Gives `undefined` if another process has been quicker. */
export async function createConfig(
  store: Store,
  protection: Protection,
  signal?: AbortSignal,
): Promise<Config | undefined> {
  for await (const { name } of store.list("", { signal })) {
    if (name.startsWith(".")) continue;
    if (await findConfig(store, signal)) return undefined;
    throw new StorageError("ERR_EXISTS", `${store.name} holds ${name} and is not a repository; choose an empty place`);
  }
  const key = randomBytes(32);
  const sink = new MemorySink();
  await using writer = await createArchive(sink, { ...protection, metadata: { "tuckbox.repository": version } });
  await writer.add("key", `${toHex(key)}\n`, { mode: 0o600 });
  await writer.finish();
  if (!(await publishConfig(store, 1, sink.bytes(), signal))) return undefined;
  const { id, cipher } = await readHeader(sink.bytes());
  return { id, key, cipher };
}

/** A number is free again once its config has been replaced, so getting it is not enough: it must be the highest. */
async function publishConfig(store: Store, number: number, bytes: Uint8Array, signal?: AbortSignal): Promise<boolean> {
  try {
    await store.put(numbered("config", number), bytes, { signal });
  } catch (error) {
    if (hasCode(error, "ERR_EXISTS")) return false;
    throw error;
  }
  return (await dropOldConfigs(store, signal)) === number;
}

/** Deletes every config but the newest, whose number it gives. */
export async function dropOldConfigs(store: Store, signal?: AbortSignal): Promise<number> {
  const names = await namesIn(store, "config", signal);
  for (const name of names.slice(0, -1)) await store.delete(name, { signal });
  return Number(stemOf(names.at(-1) ?? numbered("config", 0)));
}

/** The header of a repository's config, which has its id, cipher and key slots. It needs no key. */
export async function readRepositoryHeader(
  location: RepositoryLocation,
  options: { signal?: AbortSignal } = {},
): Promise<HeaderInfo> {
  const store = await storeAt(location);
  const found = await findConfig(store, options.signal);
  if (!found) throw noRepository(store);
  return readHeader(found.bytes);
}

export interface RepositoryKeysOptions extends Credentials {
  /** Credentials that get a slot each. */
  add?: SlotOptions;
  /** The slots to drop, by their place in the header's `slots`, from 0. */
  remove?: number[];
  signal?: AbortSignal;
}

/**
 * Adds and removes key slots, and gives the slots that there are then. At every moment either the old credentials or
 * the new ones open the repository. No volume is touched, so this does not revoke the repository key.
 */
export async function changeRepositoryKeys(
  location: RepositoryLocation,
  options: RepositoryKeysOptions,
): Promise<SlotInfo[]> {
  const store = await storeAt(location);
  const found = await findConfig(store, options.signal);
  if (!found) throw noRepository(store);
  if ((await readHeader(found.bytes)).cipher === "none")
    throw new UsageError(`${store.name} is not encrypted, so it has no key slots`);
  const sink = new MemorySink();
  const slots = await changeKeys({ source: found.bytes, sink }, options);
  if (await publishConfig(store, found.number + 1, sink.bytes(), options.signal)) return slots;
  throw new StorageError(
    "ERR_CHANGED",
    `someone else changed the keys of ${store.name} meanwhile; list them, and try again`,
  );
}
