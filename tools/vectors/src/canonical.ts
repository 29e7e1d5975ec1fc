import { Draft } from "./draft.js";
import { unhex, type WriteInput } from "./manifest.js";

export function canonicalDraft(input: WriteInput): Draft {
  const draft = new Draft({ ...input, seed: unhex(input.seed) });
  for (const entry of input.entries.toSorted((a, b) => (a.path < b.path ? -1 : 1))) draft.add(entry);
  draft.commit({ time: input.time, message: input.message, metadata: input.metadata });
  return draft;
}

/**
 * The archive that CANONICAL.md defines for `input`. With a codec other than `none` it is the same archive
 * with its blocks compressed, which other writers need not match.
 */
export function writeCanonical(input: WriteInput): Uint8Array {
  return canonicalDraft(input).log.bytes();
}
