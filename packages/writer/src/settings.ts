import { type Packing, resolveJobs } from "@tuckbox/block/internal";
import { levels } from "@tuckbox/compression/internal";
import { type CodecName, UsageError } from "@tuckbox/format";
import { codecIds, nameOf, type Settings } from "@tuckbox/format/internal";

/** How content is compressed, for a whole archive or one entry. */
export interface CompressionOptions {
  /** Default zstd. */
  codec?: CodecName;
  /** On the codec's own scale; by default 3 for zstd. */
  level?: number;
  /** `detect`, the default, skips what is already compressed or looks random. A block that does not shrink is always stored. */
  compress?: "always" | "never" | "detect";
}

/** How frames are written. A writer that changes an archive carries on with what the last one used. */
export interface StorageOptions extends CompressionOptions {
  /** Defaults for `level` and `blockSize`, with zstd: 1 and 640 KiB, 3 and 640 KiB, or 12 and 4 MiB. */
  preset?: "fast" | "balanced" | "small";
  /**
   * 4 KiB to 64 MiB. Larger blocks compress better and make small reads cost more. Without it, content that does not
   * compress gets blocks of 256 KiB.
   */
  blockSize?: number;
  /** Hide the exact length of each block, for at most 12% more bytes. */
  pad?: boolean;
  /** The share of Reed-Solomon parity to add, such as 0.05; from 0.001 to 1, or 0 for none. */
  parity?: number;
  /** Threads, the caller's included. By default one a core, up to 8. It never changes what is written. */
  jobs?: number;
}

export interface WriteSettings {
  packing: Packing;
  /** What entries fall back on; it differs from `packing` under `compress: "never"`. */
  compression: Required<CompressionOptions>;
  blockSize: number;
  /** For content that does not compress. */
  rawBlockSize: number;
  /** In thousandths. */
  parity: number;
  jobs: number;
}

/** The least that brings a source tree within 5% of one long zstd stream, index included. */
const usualBlockSize = 640 * 1024;
/** What a block that will not shrink is held to, unless the caller names a size: it gains nothing from being longer. */
const usualRawBlockSize = 256 * 1024;

const presets = {
  fast: { codec: "zstd", level: 1, blockSize: usualBlockSize },
  balanced: { codec: "zstd", level: 3, blockSize: usualBlockSize },
  small: { codec: "zstd", level: 12, blockSize: 2 ** 22 },
} as const;

export function oneOf<T extends string>(name: string, value: T, allowed: readonly string[]): T {
  if (allowed.includes(value)) return value;
  throw new UsageError(`${name} must be one of ${allowed.join(", ")}, not "${value}"`);
}

function isLevel(codec: CodecName, level: number): boolean {
  return Number.isInteger(level) && level >= levels[codec].min && level <= levels[codec].max;
}

function isBlockSize(size: number): boolean {
  return Number.isInteger(size) && size >= 2 ** 12 && size <= 2 ** 26;
}

export function resolveCompression(
  options: CompressionOptions,
  fallback: Required<CompressionOptions>,
): Required<CompressionOptions> {
  const codec = oneOf("the codec", options.codec ?? fallback.codec, Object.keys(codecIds));
  const level = options.level ?? (codec === fallback.codec ? fallback.level : levels[codec].default);
  if (!isLevel(codec, level)) {
    const { min, max } = levels[codec];
    throw new UsageError(
      min === max
        ? `the codec ${codec} has no levels`
        : `the level of ${codec} must be a whole number from ${min} to ${max}`,
    );
  }
  // To name a codec for an entry is to ask for it, even in an archive that otherwise compresses nothing.
  const inherited = options.codec && fallback.compress === "never" ? "detect" : fallback.compress;
  return { codec, level, compress: oneOf("compress", options.compress ?? inherited, ["always", "never", "detect"]) };
}

export function packingOf({ codec, level, compress }: Required<CompressionOptions>, pad: boolean): Packing {
  const stored = compress === "never" || codec === "none";
  return stored
    ? { codec: "none", level: 0, detect: false, pad }
    : { codec, level, detect: compress === "detect", pad };
}

/** `advice` is the last commit's. What makes no sense in it is passed over, as FORMAT.md §7 allows any value. */
export function resolveSettings(options: StorageOptions, advice?: Settings): WriteSettings {
  let start: { codec: CodecName; level: number; blockSize: number } =
    presets[oneOf("the preset", options.preset ?? "balanced", Object.keys(presets))];
  if (advice && !options.preset) {
    const codec = nameOf(codecIds, advice.codec) ?? start.codec;
    const level = isLevel(codec, advice.level) ? advice.level : levels[codec].default;
    start = { codec, level, blockSize: isBlockSize(advice.blockSize) ? advice.blockSize : start.blockSize };
  }
  const compression = resolveCompression(options, { ...start, compress: "detect" });
  const blockSize = options.blockSize ?? start.blockSize;
  if (!isBlockSize(blockSize)) throw new UsageError("the block size must be from 4 KiB to 64 MiB");
  const { parity = Math.min(1000, advice?.parity ?? 0) / 1000, pad = advice?.padding === 1 } = options;
  if (parity !== 0 && !(parity >= 0.001 && parity <= 1)) throw new UsageError("parity must be from 0.1% to 100%, or 0");
  return {
    packing: packingOf(compression, pad),
    compression,
    blockSize,
    rawBlockSize: options.blockSize ?? Math.min(blockSize, usualRawBlockSize),
    parity: Math.round(parity * 1000),
    jobs: resolveJobs(options.jobs),
  };
}

export function adviceOf({ packing, blockSize, parity }: WriteSettings): Settings {
  return { blockSize, codec: codecIds[packing.codec], level: packing.level, padding: packing.pad ? 1 : 0, parity };
}
