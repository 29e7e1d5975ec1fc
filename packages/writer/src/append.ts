import { createSha256, randomBytes } from "@tuckbox/crypto/internal";
import type { Attributes, TaskOptions } from "@tuckbox/format";
import { type CommitRecord, Encoder, equalBytes, writeAttributes } from "@tuckbox/format/internal";
import { readPieces, type Snapshot, snapshotOf } from "@tuckbox/reader/internal";
import { appendSink } from "#files";
import { Cleanup } from "./cleanup.js";
import { Draft } from "./draft.js";
import { type ArchiveLocation, type ChangeOptions, openExisting } from "./existing.js";
import { type CommitOptions, compareSigners, prepareNote, type ResignOptions, refuseUnsigned } from "./note.js";
import { type ContentOptions, Session } from "./session.js";
import { resolveSettings, type StorageOptions } from "./settings.js";
import { ArchiveWriter } from "./writer.js";

export interface AppendOptions
  extends ChangeOptions,
    StorageOptions,
    ContentOptions,
    CommitOptions,
    ResignOptions,
    TaskOptions {}

async function accountFor(
  { log: { source } }: Snapshot,
  length: number,
  signal: AbortSignal | undefined,
): Promise<CommitRecord["skipped"]> {
  if (length === 0) return undefined;
  const hash = createSha256();
  for await (const piece of readPieces(source, source.size - length, source.size, signal)) hash.update(piece);
  return { length, hash: hash.digest() };
}

function sameAttributes(a: Attributes, b: Attributes): boolean {
  return equalBytes(writeAttributes(new Encoder(), a).view(), writeAttributes(new Encoder(), b).view());
}

/**
 * Starts a new commit on an archive, holding its lock until the writer is closed. If by `finish` no entry, metadata or
 * signer has changed, nothing is written. A tail from an earlier crash is left where it is, and always gets a commit
 * that accounts for it (see `commit.skippedBytes`).
 */
export function appendArchive(location: ArchiveLocation, options: AppendOptions = {}): Promise<ArchiveWriter> {
  return Cleanup.onFailure(async (cleanup) => {
    const { signal, onProgress, dedup, hash } = options;
    const existing = await openExisting(location, options, cleanup);
    const snapshot = snapshotOf(existing.archive);
    const { log, commit } = snapshot;
    const settings = resolveSettings(options, commit.settings);
    const note = await prepareNote(options, commit.metadata);
    const { dropped, added } = await compareSigners(commit, note.signers);
    refuseUnsigned(dropped, note.signers, options);
    const skipped = await accountFor(snapshot, existing.archive.tailLength, signal);

    const sink = await existing.sink((path) => appendSink(path, log.source.size));
    let started = false;
    cleanup.add(() => started || sink.abort());
    const session = new Session({
      draft: await Draft.open({
        keyed: log,
        sink,
        settings,
        random: randomBytes,
        tailLength: skipped?.length,
        base: { snapshot, logLength: log.length },
      }),
      sink,
      headerLength: log.header.bytes.length,
      ownPaths: [...(sink.paths ?? []), ...existing.ownPaths],
      reproducible: false,
      async note(isChanged) {
        const made = { ...note.make(), skipped };
        return isChanged || skipped || added.length > 0 || !sameAttributes(made.metadata, commit.metadata)
          ? made
          : undefined;
      },
      signers: { dropped, added },
      release: () => cleanup.run(),
      ...{ dedup, hash, signal, onProgress },
    });
    started = true;
    return new ArchiveWriter(session);
  });
}
