import { canonicalDraft } from "./canonical.js";
import { type CommitOptions, Draft, type DraftOptions } from "./draft.js";
import { files, usualSteps } from "./expectations.js";
import type { Log } from "./log.js";
import { hex, type Open, type Step, type Vector, type WriteInput } from "./manifest.js";
import { file, KEY_SLOT, prose } from "./samples.js";
import { readRules } from "./spec.js";

/** What a scenario says about the archive that it built. Each field has a default. */
export interface Outcome {
  /** The file, if not the draft's bytes. */
  bytes?: Buffer;
  /** Laid over the credentials of the draft's first slot. */
  open?: Open;
  steps?: Step[];
  /** Those that cannot be told from the draft, `open` and the steps. */
  features?: string[];
  /** For a rule with no code of its own. */
  error?: string;
}

export type Options = Partial<DraftOptions>;
// biome-ignore lint/suspicious/noConfusingVoidType: most scenarios have nothing to add, and end without a return
export type Scenario = (draft: Draft) => Outcome | void;

const STEP_FEATURES: Partial<Record<Step["op"], string>> = { range: "ranges", verify: "verify" };

/** Collects vectors and their files. Each vector's randomness comes from its id alone. */
export class Catalog {
  readonly vectors: Vector[] = [];
  /** By name, relative to the manifest. */
  readonly files = new Map<string, Buffer>();
  readonly #rules = readRules();

  /**
   * `rules` holds ids with spaces between them, or a section such as "§9". A scenario that makes no commit
   * gets one, with a sample file if it added no entry.
   */
  valid(id: string, rules: string, description: string, scenario: Scenario, options: Options = {}): void {
    const { draft, outcome } = play(id, scenario, options);
    const version = draft.versions[(outcome.open?.commit ?? draft.versions.length) - 1];
    const steps = outcome.steps ?? usualSteps(draft, version);
    this.#add(id, rules, description, draft, { ...outcome, steps });
  }

  /** The error is that of the first rule. The usual steps list the entries and read each file. */
  invalid(id: string, rules: string, description: string, scenario: Scenario, options: Options = {}): void {
    const { draft, outcome } = play(id, scenario, options);
    const error = outcome.error ?? this.#rules.get(rules.split(" ")[0])?.error;
    if (!error) throw new Error(`${id}: rule ${rules} has no error code`);
    const reads = files(draft.newest.items).map((item): Step => ({ op: "read", path: item.entry.path }));
    this.#add(id, rules, description, draft, { steps: [{ op: "list" }, ...reads], ...outcome, error });
  }

  /** An invalid vector that is the sample archive but for how it is committed. */
  invalidCommit(id: string, rules: string, description: string, commit: CommitOptions, options: Options = {}): void {
    this.invalid(id, rules, description, (draft) => commitSample(draft, commit), options);
  }

  canonical(id: string, description: string, input: WriteInput): Draft {
    const draft = canonicalDraft(input);
    this.#add(id, "§14", description, draft, { steps: usualSteps(draft) }, input);
    return draft;
  }

  /** Stores a file for `open.volumes`, and returns its name. */
  volume(name: string, bytes: Buffer): string {
    return this.#store(`volumes/${name}.tuck`, bytes);
  }

  #store(name: string, bytes: Buffer): string {
    if (this.files.has(name)) throw new Error(`two scenarios write ${name}`);
    this.files.set(name, bytes);
    return name;
  }

  #add(id: string, about: string, description: string, draft: Draft, outcome: Outcome, write?: WriteInput): void {
    const { error, steps = [] } = outcome;
    const rules = about.startsWith("§") ? [] : about.split(" ");
    for (const rule of rules) if (!this.#rules.has(rule)) throw new Error(`${id}: FORMAT.md has no rule ${rule}`);
    const open = { ...credentials(draft), ...outcome.open };
    const features = new Set([...draftFeatures(draft, open), ...openFeatures(open), ...(outcome.features ?? [])]);
    if (error) for (const step of steps) features.add(STEP_FEATURES[step.op] ?? "none");
    if (error === "ERR_LIMIT" && !open.limits) features.add("default-limits");
    if (rules.includes("B3")) features.add("block-tags");
    features.delete("none");
    this.vectors.push({
      id,
      file: this.#store(`${error ? "invalid" : "valid"}/${id}.tuck`, outcome.bytes ?? draft.log.bytes()),
      description,
      section: this.#rules.get(rules[0])?.section ?? about.slice(1),
      rules,
      features: [...features].sort(),
      open,
      error,
      steps,
      write,
      intermediates: intermediates(draft.log),
    });
  }
}

/** AES-256-GCM under the sample key, with no compression, unless `options` says otherwise. */
export function newDraft(seed: string, options: Options = {}): Draft {
  return new Draft({
    seed: Buffer.from(seed),
    cipher: "aes-256-gcm",
    slots: options.cipher === "none" ? [] : [KEY_SLOT],
    codec: "none",
    pad: false,
    blockSize: 4096,
    chunkSize: 4096,
    pageSize: 4096,
    ...options,
  });
}

/** Commits, after adding one file of 300 bytes if there is no entry. */
export function commitSample(draft: Draft, options: CommitOptions = {}): void {
  if (draft.items.size === 0) draft.add(file("a.txt", prose(300)));
  draft.commit(options);
}

function play(id: string, scenario: Scenario, options: Options): { draft: Draft; outcome: Outcome } {
  const draft = newDraft(id, options);
  const outcome = scenario(draft) ?? {};
  if (draft.versions.length === 0) commitSample(draft);
  return { draft, outcome };
}

function credentials(draft: Draft): Open {
  const [slot] = draft.options.slots;
  if (!slot) return {};
  return slot.type === "key" ? { keys: [slot.key] } : { passwords: [slot.password] };
}

function draftFeatures(draft: Draft, open: Open): string[] {
  const kdfs = open.passwords ? draft.options.slots.map((slot) => slot.type).filter((type) => type !== "key") : [];
  return [draft.options.cipher, ...draft.log.codecsUsed, ...kdfs, ...(draft.volumes.length > 0 ? ["volumes"] : [])];
}

function openFeatures(open: Open): string[] {
  const needs = {
    key: open.keys,
    age: open.identities,
    "several-credentials": [open.keys, open.passwords, open.identities].flatMap((list) => list ?? []).length > 1,
    history: open.commit,
    "expect-commit": open.expectCommit,
    signatures: open.signers,
    volumes: open.volumes,
    "custom-limits": open.limits,
  };
  return Object.entries(needs).flatMap(([feature, needed]) => (needed ? [feature] : []));
}

function intermediates(log: Log): object {
  const optional = (bytes: Buffer | undefined): string | undefined => bytes && hex(bytes);
  const firsts = log.frames.filter((frame) => frame === log.frames.find(({ kind }) => kind === frame.kind));
  return {
    archiveId: hex(log.archiveId),
    ...Object.fromEntries(Object.entries(log.keys).map(([name, key]) => [name, hex(key)])),
    slotKeys: log.slots.slice(0, 4).map((slot) => optional(slot.slotKey) ?? null),
    frames: firsts.map(({ kind, offset, bytes, nonce, ad, signed }) => ({
      kind,
      offset,
      length: bytes.length,
      nonce: optional(nonce),
      ad: optional(ad),
      signed: optional(signed),
    })),
  };
}
