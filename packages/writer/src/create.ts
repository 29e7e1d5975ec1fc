import type { SlotOptions } from "@tuckbox/crypto";
import { createSlots, type Random, randomBytes } from "@tuckbox/crypto/internal";
import { type CipherName, type TaskOptions, UsageError } from "@tuckbox/format";
import type { Slot } from "@tuckbox/format/internal";
import type { Archive } from "@tuckbox/reader";
import { cloudFor } from "@tuckbox/reader/internal";
import { openSink, type SinkTarget, type SourceInput } from "@tuckbox/storage";
import { lockIfFile } from "#files";
import type { Chunker } from "./chunker.js";
import { Cleanup } from "./cleanup.js";
import { Draft } from "./draft.js";
import { createHeader, type Keyed, wipeKeys } from "./header.js";
import { type CommitOptions, prepareNote } from "./note.js";
import { checkStillThere, openParents, refuseToReplace } from "./parents.js";
import { type ContentOptions, Session } from "./session.js";
import { oneOf, resolveSettings, type StorageOptions } from "./settings.js";
import { ArchiveWriter } from "./writer.js";

/** Give a `key`, a `password` or a `recipient` (or several), or else `encrypt: false`. */
export interface EncryptionOptions extends SlotOptions {
  encrypt?: boolean;
  /** Default AES-256-GCM. */
  cipher?: Exclude<CipherName, "none">;
}

export interface CreateOptions extends EncryptionOptions, StorageOptions, ContentOptions, CommitOptions, TaskOptions {
  /** Replace a file or object that is already there. */
  overwrite?: boolean;
  /**
   * Make a thin archive, which stores only the chunks that these lack. One that is not open yet is opened with `key`
   * and `password`; one that is must stay open until the writer is done. A parent's chunk hashes are trusted, so open it
   * yourself to check its signer, or to build on an unencrypted one.
   */
  base?: Archive | SourceInput | (Archive | SourceInput)[];
  /** Write the same bytes for the same calls: the id is zero and `time` defaults to 1970. Needs `encrypt: false`. */
  reproducible?: boolean;
}

/** What the canonical profile fixes, and users have no say in. */
export interface Profile {
  random: Random;
  chunker?: Chunker;
  pageSize?: number;
  /** In place of the options' credentials: one after another, in this order. */
  slots?: SlotOptions[];
  /** In place of the options' block size, and not bound to its range. */
  blockSize?: number;
}

/** Checks that the options say clearly whether to encrypt, and gives the cipher. */
export function cipherOf(
  options: EncryptionOptions,
  fallback: Exclude<CipherName, "none"> = "aes-256-gcm",
): CipherName {
  const keyed = [options.key, options.password, options.recipient].some((given) => [given ?? []].flat().length > 0);
  if (options.encrypt === false) {
    if (keyed || options.cipher)
      throw new UsageError("encrypt is false, so no key, password, recipient or cipher can be given");
    return "none";
  }
  if (!keyed) throw new UsageError("give a key, a password or a recipient, or say encrypt: false");
  return oneOf("the cipher", options.cipher ?? fallback, ["aes-256-gcm", "chacha20-poly1305"]);
}

export async function newKeys(
  cipher: CipherName,
  archiveId: Uint8Array,
  credentials: SlotOptions[],
  random: Random,
): Promise<Keyed> {
  if (cipher === "none") return createHeader(cipher, archiveId, new Uint8Array(32), []);
  const masterKey = random(32);
  const slots: Slot[] = [];
  for (const options of credentials) slots.push(...(await createSlots(options, masterKey, random)));
  return createHeader(cipher, archiveId, masterKey, slots);
}

export function createSession(
  target: SinkTarget,
  options: CreateOptions,
  profile: Profile = { random: randomBytes },
): Promise<Session> {
  return Cleanup.onFailure(async (cleanup) => {
    const { reproducible = false, overwrite, signal, onProgress, dedup, hash } = options;
    const { random, chunker, pageSize } = profile;
    signal?.throwIfAborted();
    const cipher = cipherOf(options);
    if (reproducible && cipher !== "none")
      throw new UsageError("an encrypted archive cannot be reproducible: its key and nonces are random");
    const settings = resolveSettings(options);
    if (profile.blockSize) settings.blockSize = settings.rawBlockSize = profile.blockSize;
    const note = await prepareNote({ ...options, time: options.time ?? (reproducible ? 0n : undefined) });
    const parents = await openParents(options, cipher, cleanup);
    if (parents.length > 0 && dedup === false) throw new UsageError("a thin archive needs deduplication");

    const lock = overwrite ? await lockIfFile(target, signal) : undefined;
    cleanup.add(() => lock?.release());
    const cloud = await cloudFor(target);
    const sink = await (cloud ? cloud.openSink(String(target), { overwrite }) : openSink(target, { overwrite }));
    let started = false;
    cleanup.add(() => started || sink.abort());
    for (const parent of parents) await refuseToReplace(target, sink, parent);
    const keyed = await newKeys(
      cipher,
      reproducible ? new Uint8Array(16) : random(16),
      profile.slots ?? [options],
      random,
    );
    cleanup.add(() => wipeKeys(keyed));
    const session = new Session({
      draft: await Draft.open({ keyed, sink, settings, random, pageSize }),
      sink,
      headerLength: keyed.header.bytes.length,
      ownPaths: [...(sink.paths ?? []), ...(lock?.paths ?? [])],
      async note() {
        for (const parent of parents) await checkStillThere(parent);
        return note.make();
      },
      signers: { dropped: [], added: [] },
      release: () => cleanup.run(),
      ...{ reproducible, chunker, dedup, hash, signal, onProgress },
    });
    started = true;
    try {
      await session.inTurn(async () => {
        for (const parent of parents) await session.dedup.addParent(parent);
        await sink.write([keyed.header.bytes.slice()]);
      });
    } catch (error) {
      await session.discard(error);
      throw error;
    }
    return session;
  });
}

/**
 * Starts a new archive at a path, an `s3:` or `az:` URL, a stream or a `Sink`. Nothing is ever sought, and a file
 * or object appears only when `finish` has succeeded.
 */
export async function createArchive(target: SinkTarget, options: CreateOptions): Promise<ArchiveWriter> {
  return new ArchiveWriter(await createSession(target, options ?? {}));
}
