import type { Attribute, Entry, Open, Slot, Step, WriteInput } from "./manifest.js";

/** A request or a data line (CONFORMANCE.md §2). */
export interface Line {
  verb: string;
  words: Map<string, string[]>;
}

type Words = Record<string, string | number | string[] | undefined>;

export function line(verb: string, words: Words = {}): Line {
  const given = Object.entries(words).map(([name, value]) => [name, [value ?? []].flat().map(String)] as const);
  return { verb, words: new Map(given.filter(([, values]) => values.length > 0)) };
}

export function formatLine({ verb, words }: Line): string {
  return [verb, ...[...words].flatMap(([name, values]) => values.map((value) => `${name}=${value}`))].join(" ");
}

/** Gives `undefined` for anything but a data line. */
export function parseLine(text: string): Line | undefined {
  const [verb, ...rest] = text.split(" ");
  if (!["feature", "entry", "content", "commit", "tail"].includes(verb)) return undefined;
  const words = new Map<string, string[]>();
  for (const word of rest) {
    const at = word.indexOf("=");
    if (at < 1) return undefined;
    const name = word.slice(0, at);
    words.set(name, [...(words.get(name) ?? []), word.slice(at + 1)]);
  }
  return { verb, words };
}

export function openRequest(file: string, open: Open): Line {
  return line("open", {
    file: fileName(file),
    key: open.keys,
    password: open.passwords,
    identity: open.identities,
    commit: open.commit,
    expectCommit: open.expectCommit,
    signer: open.signers,
    limit: Object.entries(open.limits ?? {}).map(([name, value]) => `${name}:${value}`),
    volume: open.volumes?.map(fileName),
  });
}

export function stepRequest({ op, path, offset, length }: Step): Line {
  return line(op, op === "range" ? { path, offset, length } : { path });
}

/** The data lines that answer a step. */
export function stepAnswer(step: Step): Line[] {
  const { size, sha256, number, hash, time, message } = step;
  switch (step.op) {
    case "list":
      return (step.entries ?? []).map((entry) => entryLine("entry", entry));
    case "read":
    case "range":
      return [line("content", { size, sha256 })];
    case "info":
      return [line("commit", { number, hash, time, message, attribute: step.metadata?.map(attributeWord) })];
    case "tail":
      return [line("tail", { length: step.length })];
    case "verify":
      return [];
  }
}

export function writeRequests(file: string, input: WriteInput): Line[] {
  const { metadata, slots, pad, entries, ...rest } = input;
  const words = { attribute: metadata.map(attributeWord), slot: slots.map(slotWord), pad: Number(pad) };
  return [
    line("create", { file: fileName(file), ...rest, ...words }),
    ...entries.toSorted((a, b) => (a.path < b.path ? -1 : 1)).map((entry) => entryLine("add", entry)),
    line("finish"),
  ];
}

function entryLine(verb: string, { attributes, ...fields }: Entry): Line {
  return line(verb, { ...fields, attribute: attributes?.map(attributeWord) });
}

function attributeWord({ name, type, value }: Attribute): string {
  return `${name}:${type}:${type === "boolean" ? Number(value) : value}`;
}

function slotWord(slot: Slot): string {
  if (slot.type === "key") return `key:${slot.key}`;
  if (slot.type === "pbkdf2") return `pbkdf2:${slot.password}:${slot.rounds}`;
  return `argon2id:${slot.password}:${slot.memory}:${slot.passes}:${slot.lanes}`;
}

function fileName(file: string): string {
  return Buffer.from(file).toString("hex");
}
