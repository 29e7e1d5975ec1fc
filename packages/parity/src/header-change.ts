import { type Limits, type TaskOptions, TuckboxError, UsageError } from "@tuckbox/format";
import { resolveLimits } from "@tuckbox/format/internal";
import type { Sink, Source } from "@tuckbox/storage";
import { encodeRun } from "./encoder.js";
import { type Group, layoutOf } from "./group.js";
import { loadKernel } from "./kernel.js";
import { mendGroup, readInto } from "./mend.js";
import { endOf } from "./ranges.js";
import { type Scan, sameOrigin, scanFile } from "./scan.js";
import { windowSize } from "./window.js";

export interface CopyOptions extends TaskOptions {
  limits?: Partial<Limits>;
}

/** The header's parity starts below this offset, if there is any (PARITY.md §6). */
const headerParityBound = 2 ** 28;

function damagedError(source: Source): TuckboxError {
  return new TuckboxError("ERR_CHECKSUM", `${source.name} is damaged; repair it before changing its keys`);
}

/** Any damage on the way is refused: it might be the header's parity, which would keep a removed slot. */
async function findHeaderGroup(source: Source, headerLength: number, options: CopyOptions): Promise<Group | undefined> {
  const visit = (position: number, { gaps, commits, sightings }: Scan): boolean =>
    gaps.length + commits.length + sightings.length > 0 || position > headerLength + headerParityBound;
  const scan = await scanFile(source, { limits: resolveLimits(options.limits), signal: options.signal, visit });
  if (scan.header instanceof TuckboxError || scan.gaps.length > 0) throw damagedError(source);
  if (scan.header.headerLength !== headerLength) throw new UsageError(`${source.name} has a header of another length`);
  const [first] = scan.sightings;
  if (first && !sameOrigin(first.origin, scan.header)) throw damagedError(source);
  return first?.group.headerRoom ? first.group : undefined;
}

async function recomputeRun(
  source: Source,
  group: Group,
  header: Uint8Array,
  signal?: AbortSignal,
): Promise<Uint8Array[]> {
  const kernel = await loadKernel();
  const { patches, lost } = await mendGroup(kernel, source, group, group.headerLength, signal);
  const isCut = group.headerLength + layoutOf(group).end > source.size;
  if (patches.length > 0 || lost.length > 0 || isCut) throw damagedError(source);

  const changed = { ...group, headerLength: header.length };
  const { pieces, bodyShards } = layoutOf(changed);
  const commitStart = bodyShards * group.shardSize;
  const message = new Uint8Array(commitStart + group.commitLength);
  for (const { offset, length, at } of pieces) {
    if (offset < 0) message.set(header.subarray(offset), at);
    else await readInto(source, group.headerLength + offset, message.subarray(at, at + length), signal);
  }
  return encodeRun(kernel, changed, message.subarray(0, commitStart), message.subarray(commitStart));
}

/**
 * Writes `newHeader` and then the log of `source`, with the header's parity, if there is any, made anew so that
 * nothing of the old header is left. Fails with `ERR_CHECKSUM`, before it writes, where that would preserve damage
 * or the old slots. Damage elsewhere is copied, and stays as repairable as it was. The caller closes or aborts `sink`.
 */
export async function copyWithHeader(
  source: Source,
  oldHeaderLength: number,
  newHeader: Uint8Array,
  sink: Sink,
  options: CopyOptions = {},
): Promise<void> {
  const { signal, onProgress } = options;
  const copy = async (start: number, end: number): Promise<void> => {
    for (let position = start; position < end; position += windowSize) {
      signal?.throwIfAborted();
      const length = Math.min(windowSize, end - position);
      await sink.write([await source.read(position, length, signal)]);
      onProgress?.({ bytes: position + length, totalBytes: source.size, entries: 0 });
    }
  };
  const group = await findHeaderGroup(source, oldHeaderLength, options);
  const frames = group && (await recomputeRun(source, group, newHeader, signal));
  await sink.write([newHeader]);
  if (!group || !frames) return copy(oldHeaderLength, source.size);
  const { run } = layoutOf(group);
  await copy(oldHeaderLength, oldHeaderLength + run.offset);
  await sink.write(frames);
  await copy(oldHeaderLength + endOf(run), source.size);
}
