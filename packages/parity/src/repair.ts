import { type ByteRange, type Limits, type TaskOptions, TuckboxError } from "@tuckbox/format";
import { resolveLimits } from "@tuckbox/format/internal";
import { openSink, openSource, type Sink, type SinkTarget, type Source, type SourceInput } from "@tuckbox/storage";
import { loadKernel } from "./kernel.js";
import { MendedSource } from "./mended-source.js";
import { endOf, lengthOf, merge, subtract } from "./ranges.js";
import { type Scan, sameOrigin, scanFile } from "./scan.js";
import { type Survey, surveyParity } from "./survey.js";

/** The state of an archive, as far as it shows without the key. Ranges count from the start of the file. */
export interface DamageReport {
  /** `repairable` means that all of the damage was undone in a trial, and every checksum was right afterwards. */
  status: "intact" | "repairable" | "unrepairable";
  /** Whether any parity of this archive's own was found. */
  hasParity: boolean;
  /** All that is wrong or missing, within the parity's reach or not. */
  damaged: ByteRange[];
  /** The part of `damaged` that is beyond reach. It may include right bytes that share a frame with wrong ones. */
  lost: ByteRange[];
  /** Even after repair, the file does not end with a commit: its end is lost, or a write to it was broken off. */
  truncated: boolean;
  /** How many bytes no parity covers, such as versions that were written without it. */
  unprotectedBytes: number;
}

export interface AssessOptions extends TaskOptions {
  /** `headerSize`, `blockSize` and `pageSize` apply: what is longer counts as damaged. */
  limits?: Partial<Limits>;
}

export interface RepairOptions extends AssessOptions {
  /** Replace a file at the target path. */
  overwrite?: boolean;
  /** Keep the output even if damage remains, with all repaired that could be, so that more can be salvaged. */
  partial?: boolean;
}

function report(original: Source, mended: MendedSource, survey: Survey, scan: Scan): DamageReport {
  const { header } = scan;
  const commit = scan.commits.findLast(({ origin }) => sameOrigin(origin, survey.origin));
  const truncated = !commit || endOf(commit) !== mended.size;
  const hasHeader = !(header instanceof TuckboxError) && sameOrigin(header, survey.origin);
  const lostHeader = { offset: 0, length: hasHeader ? 0 : survey.origin.headerLength };
  const lost = merge([lostHeader, ...mended.lost, ...subtract(scan.gaps, survey.skipped)]);
  const missing = { offset: original.size, length: mended.size - original.size };
  const damaged = merge([...lost, ...mended.mended, missing]);
  return {
    status: lost.length > 0 || truncated ? "unrepairable" : damaged.length > 0 ? "repairable" : "intact",
    hasParity: survey.groups.length > 0,
    damaged,
    lost,
    truncated,
    unprotectedBytes: mended.size - lengthOf(merge([...survey.claims, ...survey.skipped])),
  };
}

/** For a file whose header is beyond reach. One that never was an archive is an error instead. */
function reportHeadless(source: Source, scan: Scan): DamageReport {
  const error = scan.header as TuckboxError;
  const hasFrames = lengthOf(scan.gaps) < source.size;
  if (error.code === "ERR_VERSION" || (error.code === "ERR_FORMAT" && !hasFrames)) throw error;
  const commit = scan.commits.at(-1);
  const ending = commit && endOf(commit) === source.size ? commit.origin : undefined;
  return {
    status: "unrepairable",
    hasParity: scan.sightings.some(({ origin }) => !ending || sameOrigin(origin, ending)),
    damaged: scan.gaps,
    lost: scan.gaps,
    truncated: !ending,
    unprotectedBytes: source.size,
  };
}

/** Finds the parity in one pass, and in a second checks the archive as it is with the parity applied. */
async function examine(source: Source, sink: Sink | undefined, options: AssessOptions): Promise<DamageReport> {
  const { signal, onProgress } = options;
  const limits = resolveLimits(options.limits);
  const progress = (pass: number, position: number): undefined => {
    onProgress?.({
      bytes: Math.floor((pass * source.size + Math.min(position, source.size)) / 2),
      totalBytes: source.size,
      entries: 0,
    });
  };
  const before = await scanFile(source, { limits, signal, visit: (position) => progress(0, position) });
  const survey = await surveyParity(source, before, signal);
  const blank = { origin: { archiveId: new Uint8Array(0), headerLength: 0 }, groups: [], claims: [], skipped: [] };
  const headless = survey ? undefined : reportHeadless(source, before);
  const mended = new MendedSource(await loadKernel(), source, survey ?? blank, sink);
  let after = before;
  if (sink || survey?.groups.length) {
    after = await scanFile(mended, { limits, signal, visit: (position) => progress(1, position) });
    await mended.finish(signal);
  }
  progress(1, source.size);
  return headless ?? report(source, mended, survey as Survey, after);
}

async function withSource<T>(
  input: SourceInput,
  signal: AbortSignal | undefined,
  use: (source: Source) => Promise<T>,
): Promise<T> {
  const source = await openSource(input, { signal });
  try {
    return await use(source);
  } finally {
    if (source !== input) await source.close?.();
  }
}

/** Tells what is damaged in an archive, and whether {@link repairArchive} can undo it. It needs no key. */
export function assessDamage(input: SourceInput, options: AssessOptions = {}): Promise<DamageReport> {
  return withSource(input, options.signal, (source) => examine(source, undefined, options));
}

/**
 * Writes the archive's original bytes to `target` and closes it. It needs no key. If the report's status is
 * `unrepairable`, or the call fails, the target is aborted instead, which leaves no file.
 */
export function repairArchive(
  input: SourceInput,
  target: SinkTarget,
  options: RepairOptions = {},
): Promise<DamageReport> {
  return withSource(input, options.signal, async (source) => {
    const sink = await openSink(target, { overwrite: options.overwrite });
    try {
      const result = await examine(source, sink, options);
      await (result.status === "unrepairable" && !options.partial ? sink.abort() : sink.close());
      return result;
    } catch (error) {
      await sink.abort();
      throw error;
    }
  });
}
