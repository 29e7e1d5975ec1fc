import { EntryNotFoundError, TuckboxError, UsageError } from "@tuckbox/format";
import { type EntryRecord, keyToPath } from "@tuckbox/format/internal";
import { type ContentInput, openInput } from "./input.js";
import { checkMetadata, checkPath, checkTarget, type EntryOptions } from "./metadata.js";
import type { Session, WriteResult } from "./session.js";
import type { CompressionOptions } from "./settings.js";

export interface FileOptions extends EntryOptions, CompressionOptions {}

const sessions = new WeakMap<ArchiveWriter, Session>();

/**
 * Makes one commit. Calls may overlap; they take effect in the order in which they were made. A call that fails
 * for a reason of its own (a bad path, a stream that breaks) adds nothing and leaves the writer usable; once the
 * sink fails, every call does. An entry shadows what an earlier commit has in its way, but adding one path twice
 * to the same writer is `ERR_CONFLICT`: remove it first.
 */
export class ArchiveWriter implements AsyncDisposable {
  readonly #session: Session;

  /** @internal Use `createArchive` or `appendArchive`. */
  constructor(session: Session) {
    this.#session = session;
    sessions.set(this, session);
  }

  /** Adds a file, and resolves once the sink has kept up. Until then, leave the bytes as they are. */
  async add(path: string, content: ContentInput, options: FileOptions = {}): Promise<void> {
    const session = this.#session;
    const input = openInput(content);
    try {
      const key = checkPath(path);
      const metadata = checkMetadata(options);
      const packing = session.packingFor(options);
      await session.inTurn(async () => {
        session.draft.entries.check(key, "file");
        const stored = await session.ingest(input.read, packing, path, metadata.mimeType);
        await session.draft.entries.put(key, { type: "file", ...metadata, ...stored });
        session.advance(0, 1);
      });
    } catch (error) {
      input.cancel();
      throw error;
    }
  }

  /** A directory needs an entry only if it is empty or has metadata. */
  async addDirectory(path: string, options: EntryOptions = {}): Promise<void> {
    return this.#put(path, { type: "directory" }, options);
  }

  /** `target` is stored as it is given. */
  async addSymlink(path: string, target: string, options: EntryOptions = {}): Promise<void> {
    return this.#put(path, { type: "symlink", target: checkTarget(target) }, options);
  }

  #put(path: string, kind: Pick<EntryRecord, "type" | "target">, options: EntryOptions): Promise<void> {
    const key = checkPath(path);
    if (options.linkGroup) throw new UsageError(`"${path}" is a ${kind.type}, and only files can be hard links`);
    const record = { ...checkMetadata(options), ...kind, size: 0, extents: [] };
    return this.#session.inTurn(async () => {
      await this.#session.draft.entries.put(key, record);
      this.#session.advance(0, 1);
    });
  }

  /**
   * Removes an entry and all below it, and tells how many that were; none is an `EntryNotFoundError`. Their content
   * stays in the file until a vacuum.
   */
  async remove(path: string): Promise<number> {
    const count = await this.#removeAt(checkPath(path));
    if (count === 0) throw new EntryNotFoundError(path);
    return count;
  }

  /** Removes every entry, and tells how many that were. */
  clear(): Promise<number> {
    return this.#removeAt("");
  }

  #removeAt(key: string): Promise<number> {
    return this.#session.inTurn(async () => {
      const { entries } = this.#session.draft;
      const keys = await entries.keysAt(key);
      for (const found of keys) await entries.drop(found);
      return keys.length;
    });
  }

  /** Moves an entry and all below it, without touching content. Nothing may be at `to`, and no file above it. */
  async rename(from: string, to: string): Promise<void> {
    const [source, target] = [checkPath(from), checkPath(to)];
    if (`${target}/`.startsWith(`${source}/`))
      throw new UsageError(`"${from}" cannot be moved to "${to}", which is itself or inside it`);
    return this.#session.inTurn(async () => {
      const { entries } = this.#session.draft;
      const keys = await entries.keysAt(source);
      if (keys.length === 0) throw new EntryNotFoundError(from);
      if ((await entries.keysAt(target)).length > 0)
        throw new TuckboxError("ERR_CONFLICT", `"${to}" exists already; remove it first`);
      for (let slash = target.indexOf("/"); slash >= 0; slash = target.indexOf("/", slash + 1)) {
        const above = target.slice(0, slash);
        if (((await entries.get(above))?.type ?? "directory") === "directory") continue;
        throw new TuckboxError(
          "ERR_CONFLICT",
          `nothing can be moved to "${to}": "${keyToPath(above)}" is not a directory`,
        );
      }
      const moves = keys.map((key) => [key, checkPath(keyToPath(target + key.slice(source.length)))]);
      for (const [key, moved] of moves) {
        await entries.put(moved, (await entries.get(key)) as EntryRecord);
        await entries.drop(key, true);
      }
    });
  }

  /** Writes the index and the commit, makes them durable, and closes the writer. */
  finish(): Promise<WriteResult> {
    return this.#session.finish();
  }

  /**
   * Without `finish`, this discards the work: a new archive never appears, and one that was being added to stays at
   * its last commit. Frames that were already appended remain as a tail, which the next commit accounts for.
   */
  close(): Promise<void> {
    return this.#session.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

export function sessionOf(writer: ArchiveWriter): Session {
  const session = sessions.get(writer);
  if (!session) throw new UsageError("expected a writer from createArchive or appendArchive");
  return session;
}
