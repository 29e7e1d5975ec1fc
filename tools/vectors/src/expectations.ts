import { canonicalDraft } from "./canonical.js";
import type { Draft, Item, Version } from "./draft.js";
import { sha256 } from "./keys.js";
import { hex, type Step, type WriteInput } from "./manifest.js";

/** Larger files are read by ranges only. */
const MAX_WHOLE_READ = 1 << 20;
/** Of more files, an evenly spread sample is read. */
const MAX_READS = 24;

export function files(items: Item[]): Item[] {
  return items.filter((item) => item.entry.type === "file");
}

export function listStep(version: Version): Step {
  return { op: "list", entries: version.items.map((item) => item.entry) };
}

export function readStep(draft: Draft, item: Item): Step {
  return { op: "read", path: item.entry.path, ...digest(draft.read(item)) };
}

export function rangeStep(draft: Draft, item: Item, offset: number, length: number): Step {
  return { op: "range", path: item.entry.path, offset, length, ...digest(draft.read(item, offset, length)) };
}

function infoStep({ number, reference, time, message, metadata }: Version): Step {
  return { op: "info", number, hash: hex(reference.hash), time, message, metadata };
}

/** All that is asked of a sound archive, opened at `version`. */
export function usualSteps(draft: Draft, version: Version = draft.newest, tail = 0): Step[] {
  const all = files(version.items);
  const small = all.filter((item) => item.entry.size <= MAX_WHOLE_READ);
  const stride = Math.ceil(small.length / MAX_READS);
  const sample = small.filter((_, index) => index % stride === 0 || index === small.length - 1);
  const ranged = sample.filter((item) => item.entry.size > 2).slice(0, 2);
  const third = (item: Item): number => Math.ceil(item.entry.size / 3);
  const verify: Step = tail > 0 ? { op: "verify", error: "ERR_TRUNCATED" } : { op: "verify" };
  return [
    listStep(version),
    ...sample.map((item) => readStep(draft, item)),
    ...ranged.map((item) => rangeStep(draft, item, third(item), third(item))),
    infoStep(version),
    { op: "tail", length: tail },
    ...(small.length === all.length ? [verify] : []),
  ];
}

/** The steps, with their expected answers, that any archive written from `input` must pass. */
export function expectedSteps(input: WriteInput): Step[] {
  const draft = canonicalDraft({ ...input, cipher: "none", slots: [], codec: "none" });
  // The commit hash in `info` holds for one writer's bytes only.
  return usualSteps(draft).filter((step) => step.op !== "info");
}

function digest(content: Buffer): { size: number; sha256: string } {
  return { size: content.length, sha256: hex(sha256(content)) };
}
