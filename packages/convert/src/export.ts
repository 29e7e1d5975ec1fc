import { type TaskOptions, UsageError } from "@tuckbox/format";
import { checkLimit, keyToPath } from "@tuckbox/format/internal";
import { select } from "@tuckbox/fs/internal";
import type { Archive } from "@tuckbox/reader";
import { cloudFor, type Snapshot, type StoredEntry, snapshotOf } from "@tuckbox/reader/internal";
import { openSink, type Sink, type SinkTarget } from "@tuckbox/storage";
import { gzip } from "./gzip.js";
import { type ConvertIssue, type IssueOptions, Issues } from "./issue.js";
import { type Item, itemsOf } from "./items.js";
import { isAmong } from "./same-file.js";
import { inBatches, unlessAborted } from "./streams.js";
import { writeTar } from "./tar/write.js";
import { writeZip } from "./zip/write.js";
import { zstd } from "./zstd.js";

export type ExportFormat = "tar" | "tar.gz" | "tar.zst" | "zip";

export interface ExportOptions extends IssueOptions, TaskOptions {
  /** By default the one that the target's name ends in. A stream has no name, and needs this. */
  format?: ExportFormat;
  /** What to export, as for `selectEntries`; by default everything. */
  paths?: string[];
  /** Replace a file or object that is already there. */
  overwrite?: boolean;
}

export interface ExportResult {
  format: ExportFormat;
  /** Entries that were exported, and the size of the files among them. */
  stored: number;
  bytes: number;
  /** The size of what was written. */
  size: number;
  issues: ConvertIssue[];
}

const extensions: Record<ExportFormat, RegExp> = {
  tar: /\.tar$/i,
  "tar.gz": /\.(?:tar\.gz|tgz)$/i,
  "tar.zst": /\.(?:tar\.zstd?|tzst)$/i,
  zip: /\.zip$/i,
};

function formatOf(target: SinkTarget, given: ExportFormat | undefined): ExportFormat {
  const formats = Object.keys(extensions) as ExportFormat[];
  if (given !== undefined) {
    if (formats.includes(given)) return given;
    throw new UsageError(`the format must be one of ${formats.join(", ")}, not "${given}"`);
  }
  const name = typeof target === "string" || target instanceof URL ? String(target) : "a stream";
  const found = formats.find((format) => extensions[format].test(name));
  if (found) return found;
  throw new UsageError(`cannot tell what format to write to ${name}; give one of ${formats.join(", ")}`);
}

function refuseToReplace(snapshot: Snapshot, target: SinkTarget, sink: Sink): void {
  const { name } = snapshot.log.source;
  if (name === target || isAmong(name, sink.paths)) {
    throw new UsageError(`${name} cannot be replaced by its own export; write to another name`);
  }
}

function reportLosses({ key, record }: StoredEntry, issues: Issues): void {
  if (record.attributes) issues.lost(keyToPath(key), "the attributes");
  if (record.mimeType) issues.lost(keyToPath(key), "the MIME type");
  if (record.flags) issues.lost(keyToPath(key), "the flags");
}

function bytesOf(
  format: ExportFormat,
  snapshot: Snapshot,
  items: AsyncIterable<Item>,
  issues: Issues,
): AsyncIterable<Uint8Array> {
  if (format === "zip") return writeZip(items, issues);
  const tar = writeTar(snapshot, items);
  return format === "tar" ? tar : format === "tar.gz" ? gzip(tar) : zstd(tar);
}

async function drain(pieces: AsyncIterable<Uint8Array>, sink: Sink, signal: AbortSignal | undefined): Promise<number> {
  let size = 0;
  for await (const batch of inBatches(pieces, 2 ** 20)) {
    await unlessAborted(sink.write([batch]), signal);
    size += batch.length;
  }
  return size;
}

/**
 * Writes entries as a tar or zip, which is not encrypted, to a path, an `s3:` or `az:` URL, a stream or a `Sink`. A file
 * or object appears only when it is whole. What the format cannot hold is reported as issues; damage is an error.
 */
export async function exportEntries(
  archive: Archive,
  target: SinkTarget,
  options: ExportOptions = {},
): Promise<ExportResult> {
  const { overwrite, signal, onProgress } = options;
  signal?.throwIfAborted();
  const format = formatOf(target, options.format);
  const snapshot = snapshotOf(archive);
  const selected = await select(snapshot, options.paths);
  const issues = new Issues(options);
  const progress = { bytes: 0, entries: 0, totalBytes: 0, totalEntries: 0 };
  function advance(bytes: number, entries: number): void {
    progress.bytes += bytes;
    progress.entries += entries;
    onProgress?.({ ...progress });
  }

  const cloud = await cloudFor(target);
  const sink = await (cloud ? cloud.openSink(String(target), { overwrite }) : openSink(target, { overwrite }));
  try {
    refuseToReplace(snapshot, target, sink);
    // The whole selection is held to the limits, and its index seen to be sound, before anything is written.
    for await (const page of selected()) {
      signal?.throwIfAborted();
      for (const entry of page) {
        reportLosses(entry, issues);
        progress.totalBytes += entry.record.size;
      }
      progress.totalEntries += page.length;
      checkLimit(snapshot.limits, "totalSize", progress.totalBytes);
    }
    if (Object.keys(archive.commit.metadata).length > 0) {
      issues.add("", "metadata", "the archive's own metadata cannot be carried over");
    }
    const items = itemsOf(snapshot, selected(), { copyLinks: format === "zip", signal, advance });
    const size = await drain(bytesOf(format, snapshot, items, issues), sink, signal);
    const all = issues.finish();
    signal?.throwIfAborted();
    await sink.close();
    const stored = progress.entries - all.filter((issue) => issue.serious).length;
    return { format, stored, bytes: progress.bytes, size, issues: all };
  } catch (error) {
    await sink.abort();
    throw error;
  }
}
