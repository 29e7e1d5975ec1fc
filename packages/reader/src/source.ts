import { openSource, type Source, type SourceInput, type SourceOptions } from "@tuckbox/storage";
import { cloudFor } from "#cloud";

/** A source, and the way to let go of it: one that the caller opened stays the caller's to close. */
export interface HeldSource {
  source: Source;
  /** The caller opened it. */
  borrowed?: boolean;
  release(): Promise<void>;
}

export async function holdSource(input: SourceInput, options?: SourceOptions): Promise<HeldSource> {
  const cloud = await cloudFor(input);
  const source = await (cloud ? cloud.openSource(String(input), options) : openSource(input, options));
  const borrowed = source === input;
  return { source, borrowed, release: async () => (borrowed ? undefined : source.close?.()) };
}

/** Reads a stretch of a source piece by piece. */
export async function* readPieces(
  source: Source,
  start: number,
  end: number,
  signal?: AbortSignal,
): AsyncGenerator<Uint8Array> {
  const step = 2 ** (source.remote ? 23 : 20);
  for (let at = start; at < end; at += step) {
    signal?.throwIfAborted();
    yield await source.read(at, Math.min(step, end - at), signal);
  }
}
