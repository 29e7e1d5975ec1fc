import { Readable } from "node:stream";
import { breathe } from "@tuckbox/block/internal";
import { defaultLimits, TuckboxError, UsageError } from "@tuckbox/format";
import { type EntryRecord, type Key, pathToKey } from "@tuckbox/format/internal";
import type { ArchiveWriter } from "@tuckbox/writer";
import { checkPath, checkTime, type Session, sessionOf } from "@tuckbox/writer/internal";
import type { ExportFormat } from "./export.js";
import { type ImportInput, openMembers } from "./input.js";
import { type ConvertIssue, type IssueOptions, Issues } from "./issue.js";
import { type Member, MemberError } from "./member.js";
import { NameDecoder, tidy } from "./names.js";

/** The signal and the progress callback are the writer's. */
export interface ImportOptions extends IssueOptions {
  /** The encoding of the names that the file does not mark as UTF-8, such as `cp850`, `shift_jis` or `gbk`. */
  encoding?: string;
}

export interface ImportResult {
  format: ExportFormat;
  /** Entries that were added, and the size of the files among them. */
  stored: number;
  bytes: number;
  issues: ConvertIssue[];
}

/** Turns members into the entries that unpacking them, one after the other, would leave. */
class Import {
  readonly counts = { stored: 0, bytes: 0 };
  readonly #writer: ArchiveWriter;
  readonly #session: Session;
  readonly #entries: Session["draft"]["entries"];
  readonly #issues: Issues;
  #sawAbsolute = false;

  constructor(writer: ArchiveWriter, issues: Issues) {
    this.#writer = writer;
    this.#session = sessionOf(writer);
    this.#entries = this.#session.draft.entries;
    this.#issues = issues;
  }

  async add(member: Member): Promise<void> {
    const path = tidy(member.name);
    const name = path || member.name;
    if (member.type === "special") {
      return this.#issues.add(name, "special", `${name} was not imported: it is ${member.what}`);
    }
    if (path === "" && member.type === "directory") return;
    try {
      if (member.type === "unreadable") throw member.error;
      if (path.split("/").includes("..")) {
        throw new MemberError("ERR_FORMAT", 'its name has a ".." in it, which could lead out of a directory');
      }
      const key = asMemberError(() => checkPath(path));
      // GNU tar writes a file that it is given twice as a hard link to itself.
      if (member.type === "hardlink" && tidy(member.target) === path && this.#entries.isAdded(key)) return;
      await this.#replace(path, key, member);
    } catch (error) {
      if (!(error instanceof TuckboxError && (error instanceof MemberError || error.code === "ERR_CONFLICT")))
        throw error;
      const kind = error instanceof MemberError ? "failed" : "collision";
      return this.#issues.add(name, kind, `${name} was not imported: ${error.message}`, error);
    }
    if (member.name.startsWith("/") && !this.#sawAbsolute) {
      this.#sawAbsolute = true;
      this.#issues.add(path, "name", `the leading "/" was removed from ${member.name}, and from any other name`);
    }
  }

  /** The last member of a name wins, unless it fails. */
  async #replace(path: string, key: Key, member: Member): Promise<void> {
    const entries = this.#entries;
    const old = entries.isAdded(key) ? await entries.get(key) : undefined;
    if (old) await this.#session.inTurn(() => entries.drop(key));
    try {
      await this.#store(path, key, member);
    } catch (error) {
      if (old) await this.#session.inTurn(async () => entries.put(key, old));
      throw error;
    }
    const { type, size } = (await entries.get(key)) as EntryRecord;
    this.counts.stored += old ? 0 : 1;
    this.counts.bytes += size - (old?.size ?? 0);
    if (old && (old.type !== "directory" || type !== "directory")) {
      this.#issues.remark(path, "replaced", "the name is there more than once, and the last one was kept");
    }
  }

  #metadataOf(path: string, { type, metadata }: Member): Member["metadata"] {
    const kept = { ...metadata, mode: type === "symlink" ? undefined : metadata.mode };
    if (![kept.uid, kept.gid].every((id) => id === undefined || id === id >>> 0)) {
      this.#issues.lost(path, "an owner id that is out of range");
      kept.uid = kept.gid = undefined;
    }
    try {
      checkTime("the time", kept.mtimeNs ?? 0n);
    } catch {
      this.#issues.lost(path, "a time that is out of range");
      kept.mtimeNs = undefined;
    }
    return kept;
  }

  #store(path: string, key: Key, member: Member): Promise<void> {
    if (member.type === "hardlink") return this.#session.inTurn(() => this.#link(key, tidy(member.target)));
    const metadata = this.#metadataOf(path, member);
    if (member.type === "file") return this.#writer.add(path, member.content, metadata);
    if (member.type !== "symlink") return this.#writer.addDirectory(path, metadata);
    if (
      member.target === "" ||
      member.target.includes("\0") ||
      pathToKey(member.target).length > defaultLimits.pathLength
    ) {
      throw new MemberError("ERR_FORMAT", "its target is empty, is too long or has a NUL in it");
    }
    return this.#writer.addSymlink(path, member.target, metadata);
  }

  /** A hard link is a copy of the earlier entry, which shares its content, and a link group for both. */
  async #link(key: Key, target: string): Promise<void> {
    const entries = this.#entries;
    const targetKey = pathToKey(target);
    const original = entries.isAdded(targetKey) ? await entries.get(targetKey) : undefined;
    if (!original || original.type === "directory") {
      throw new MemberError("ERR_NOT_FOUND", `it is a hard link to ${target}, which is not among the files before it`);
    }
    entries.check(key, original.type);
    const record = { ...original };
    if (record.type === "file" && !record.linkGroup) {
      record.linkGroup = await entries.newLinkGroup();
      await entries.drop(targetKey, true);
      await entries.put(targetKey, record);
    }
    await entries.put(key, record);
    this.#session.advance(0, 1);
  }
}

function asMemberError<T>(check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw error instanceof UsageError ? new MemberError("ERR_FORMAT", error.message) : error;
  }
}

/**
 * Adds the members of a tar (plain, gzip or zstd) or zip file to a writer; call its `finish` afterwards. What cannot be
 * carried over is reported as issues. If this rejects, as it does for an input that is cut short, the writer's work is
 * discarded, so that a part can never pass for the whole.
 */
export async function importEntries(
  writer: ArchiveWriter,
  input: ImportInput,
  options: ImportOptions = {},
): Promise<ImportResult> {
  const session = sessionOf(writer);
  const { signal, ownPaths } = session.parts;
  const issues = new Issues(options);
  const releases: (() => unknown)[] = [];
  // A Node stream that fails before its first read would otherwise end the process. Reading reports the error.
  if (input instanceof Readable) input.on("error", () => undefined);
  try {
    const names = await NameDecoder.open(issues, options.encoding);
    const defer = (release: () => unknown): void => void releases.unshift(release);
    const { format, members } = await openMembers(input, { names, issues, signal, ownPaths, defer });
    const job = new Import(writer, issues);
    let count = 0;
    for await (const member of members) {
      if (++count % 64 === 0) await breathe();
      signal?.throwIfAborted();
      await job.add(member);
    }
    return { format, ...job.counts, issues: issues.finish() };
  } catch (error) {
    if (input instanceof Readable) input.destroy();
    await session.discard(error);
    throw error;
  } finally {
    for (const release of releases) await release();
  }
}
