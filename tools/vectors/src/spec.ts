import { readFileSync } from "node:fs";

interface Field {
  name: string;
  type: string;
  when?: string;
}

interface Layout {
  version: number;
  coreLength: number;
  maxInlineExtents: number;
  maxSignatures: number;
  maxInteger: number;
  constants: Record<string, string>;
  labels: Record<string, string>;
  enums: Record<string, Record<string, number>>;
  structs: Record<string, Field[]>;
  records: Record<string, Field[]>;
  limits: Record<string, number>;
}

export interface Rule {
  section: string;
  /** Absent for a rule that tells a reader to accept something. */
  error?: string;
}

/** The top of the repository. */
export const root: URL = new URL("../../../", import.meta.url);

export const layout: Layout = JSON.parse(readFileSync(new URL("spec/layout.json", root), "utf8"));

/** The rule tables of FORMAT.md, by id. */
export function readRules(): Map<string, Rule> {
  const rules = new Map<string, Rule>();
  let section = "";
  for (const line of readFileSync(new URL("spec/FORMAT.md", root), "utf8").split("\n")) {
    section = /^## (\d+)\./.exec(line)?.[1] ?? section;
    const id = /^\| ([A-Z]\d+) +\|/.exec(line)?.[1];
    if (id) rules.set(id, { section, error: /`(ERR_[A-Z_]+)` *\|$/.exec(line)?.[1] });
  }
  return rules;
}

export function enumValue(name: string, member: string): number {
  const value = layout.enums[name][member];
  if (value === undefined) throw new Error(`layout.json has no ${name} called ${member}`);
  return value;
}

export function constant(name: string): Buffer {
  return Buffer.from(layout.constants[name], "hex");
}

export function label(name: string): Buffer {
  return Buffer.from(layout.labels[name], "ascii");
}
