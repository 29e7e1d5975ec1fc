import type { Credentials } from "@tuckbox/crypto";
import { deriveKeys, sha256, type Unlocked, unlock, wipe } from "@tuckbox/crypto/internal";
import { FormatError, TuckboxError } from "@tuckbox/format";
import {
  decodeVolumeRecord,
  equalBytes,
  type Header,
  numberToKey,
  toHex,
  type VolumeRecord,
  valueAt,
} from "@tuckbox/format/internal";
import type { Source, SourceInput, SourceOptions } from "@tuckbox/storage";
import { ContentStream } from "./blocks.js";
import { type Commit, readCommit } from "./commit.js";
import { loadHeader } from "./header.js";
import { Log } from "./log.js";
import { type HeldSource, holdSource } from "./source.js";
import type { Tree } from "./tree.js";

/** Another archive that a thin one takes content from. */
export interface VolumeInfo {
  /** Its archive id and the hash of the pinned commit, in hexadecimal. */
  id: string;
  commit: string;
  /** The file name that it had; a hint that comes from the archive. It never has a `/`. */
  name: string;
}

/** Says where a volume is, or gives `undefined` to have it looked for beside the archive. */
export type VolumeResolver = (volume: VolumeInfo) => SourceInput | undefined | Promise<SourceInput | undefined>;

export interface Volume {
  log: Log;
  commit: Commit;
  content: ContentStream;
}

export interface VolumeSearch {
  credentials: Credentials;
  volumes: readonly SourceInput[] | VolumeResolver | undefined;
  request: SourceOptions | undefined;
}

export function describeVolume({ archiveId, commit, name }: VolumeRecord): VolumeInfo {
  return { id: toHex(archiveId), commit: toHex(commit.hash), name };
}

/** Rule P1. */
export async function volumeRecord(table: Tree, number: number): Promise<VolumeRecord> {
  const spot = await table.find(numberToKey(number));
  if (!spot)
    throw new FormatError(`malformed entry: an extent is in volume ${number}, which the archive does not list`);
  return decodeVolumeRecord(valueAt(spot.node, spot.index, "volume"));
}

/** A place where a volume may be. What is wrong with a `likely` one is worth telling. */
interface Candidate {
  likely: boolean;
  hold(): Promise<HeldSource | undefined>;
}

/** So many volumes whose sources are the caller's stay open. They hold no descriptor or thread, so older ones are just let go. */
const mostBorrowed = 1024;

/** Finds and opens the volumes of one archive (FORMAT.md §11), each when it is first needed. */
export class Volumes {
  readonly #child: Log;
  readonly #search: VolumeSearch;
  readonly #opened = new Map<string, Promise<Volume>>();
  readonly #stretched = new Map<string, Promise<Unlocked>>();
  readonly #closers: (() => Promise<void>)[] = [];
  readonly #borrowed = new Map<string, Volume>();

  constructor(child: Log, search: VolumeSearch) {
    this.#child = child;
    this.#search = search;
  }

  open(record: VolumeRecord): Promise<Volume> {
    const key = toHex(record.archiveId) + toHex(record.commit.hash);
    let volume = this.#opened.get(key);
    if (!volume) {
      volume = this.#find(record, key);
      this.#opened.set(key, volume);
      // A search that came up empty stands, or each of a million entries would repeat it. A failed request does not.
      volume.catch((error) => error?.code === "ERR_VOLUME" || this.#opened.delete(key));
    }
    return volume;
  }

  async *#candidates(info: VolumeInfo): AsyncGenerator<Candidate> {
    const { volumes, request } = this.#search;
    const { source } = this.#child;
    const given = typeof volumes === "function" ? [await volumes({ ...info })] : (volumes ?? []);
    for (const input of given) {
      if (input !== undefined) yield { likely: given.length === 1, hold: () => holdSource(input, request) };
    }
    const beside = async (name: string): Promise<HeldSource | undefined> => {
      const sibling = await source.sibling?.(name);
      return sibling && { source: sibling, release: async () => sibling.close?.() };
    };
    if (info.name) yield { likely: true, hold: () => beside(info.name) };
    for (const name of (await source.siblingNames?.().catch(() => [])) ?? []) {
      if (name !== info.name && name.endsWith(".tuck")) yield { likely: false, hold: () => beside(name) };
    }
  }

  #borrow(key: string, volume: Volume): void {
    if (this.#borrowed.set(key, volume).size <= mostBorrowed) return;
    const [oldest] = this.#borrowed.keys();
    this.#borrowed.delete(oldest);
    this.#opened.delete(oldest);
  }

  async #find(record: VolumeRecord, key: string): Promise<Volume> {
    const info = describeVolume(record);
    const reasons: string[] = [];
    let outage: unknown;
    for await (const { likely, hold } of this.#candidates(info)) {
      let held: HeldSource | undefined;
      try {
        held = await hold();
        if (!held) continue;
        const volume = await this.#try(held.source, record);
        if (volume) {
          if (held.borrowed) this.#borrow(key, volume);
          else this.#closers.push(() => volume.log.close(), held.release);
          return volume;
        }
        if (likely) reasons.push(`${held.source.name} is a different archive (a vacuum gives an archive a new id)`);
      } catch (error) {
        await held?.release();
        if (!(error instanceof TuckboxError)) throw error;
        if (likely && ["ERR_IO", "ERR_OFFLINE", "ERR_CHANGED"].includes(error.code)) outage ??= error;
        else if (likely || error.name === "EncryptionError")
          reasons.push(held ? `${held.source.name}: ${error.message}` : error.message);
        continue;
      }
      await held.release();
    }
    this.#child.shared.closed.throwIfAborted();
    if (outage) throw outage;
    throw new TuckboxError(
      "ERR_VOLUME",
      `this archive needs its parent ${info.name ? `"${info.name}" ` : ""}(id ${info.id}, commit ${info.commit.slice(0, 12)}): ` +
        ([...new Set(reasons)].join("; ") || "it was not found; put it beside this one, or say where it is"),
    );
  }

  /** Any number of records can name one file, and a password is to be stretched only once for it. */
  async #unlock(header: Header, credentials: Credentials): Promise<Unlocked> {
    const { limits } = this.#child.shared;
    if (!credentials.password || !header.slots.some(({ type }) => type === "argon2id" || type === "pbkdf2")) {
      return unlock(header, credentials, limits);
    }
    const name = toHex(sha256(header.bytes));
    const unlocking = this.#stretched.get(name) ?? unlock(header, credentials, limits);
    this.#stretched.set(name, unlocking);
    // A log wipes the keys that it is given.
    const { masterKey, slot } = await unlocking;
    return { masterKey: new Uint8Array(masterKey), keys: deriveKeys(masterKey, header.archiveId), slot };
  }

  async #try(source: Source, record: VolumeRecord): Promise<Volume | undefined> {
    const { shared } = this.#child;
    const header = await loadHeader(source, shared.limits, shared.closed);
    if (!equalBytes(header.archiveId, record.archiveId)) return undefined;
    const credentials = header.cipher === "none" ? {} : this.#search.credentials;
    const log = await Log.open(source, header, await this.#unlock(header, credentials), shared, this.#child.pool);
    try {
      const commit = await readCommit(log, record.commit, log.length);
      return { log, commit, content: new ContentStream(log, commit) };
    } catch (error) {
      await log.close();
      if (!(error instanceof TuckboxError) || !["ERR_FORMAT", "ERR_CHECKSUM"].includes(error.code)) throw error;
      throw new TuckboxError(
        "ERR_VOLUME",
        "it does not have the pinned commit; it is another version, cut short or damaged",
      );
    }
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.#opened.values());
    for (const result of await Promise.allSettled(this.#stretched.values())) {
      if (result.status === "fulfilled") wipe(result.value.masterKey, ...Object.values(result.value.keys));
    }
    for (const { log } of this.#borrowed.values()) await log.close();
    for (const close of this.#closers.splice(0)) await close();
  }
}
