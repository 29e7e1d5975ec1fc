import { readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { dirname, resolve } from "node:path";

// The shapes of CONFORMANCE.md §3. Bytes and text are hex; a time is "SECONDS:NANOSECONDS".

export interface Attribute {
  name: string;
  type: "string" | "integer" | "boolean" | "bytes";
  value: string | boolean;
}

export interface Entry {
  path: string;
  type: "file" | "directory" | "symlink";
  /** In a listing only, like `sha256`. */
  size?: number;
  sha256?: string;
  /** In a writer's input only. */
  content?: string;
  target?: string;
  mode?: number;
  uid?: number;
  gid?: number;
  mtime?: string;
  ctime?: string;
  inode?: string;
  linkGroup?: number;
  mimeType?: string;
  flags?: number;
  attributes?: Attribute[];
}

export type Slot =
  | { type: "key"; key: string }
  | { type: "argon2id"; password: string; memory: number; passes: number; lanes: number }
  | { type: "pbkdf2"; password: string; rounds: number };

export interface WriteInput {
  seed: string;
  time: string;
  message: string;
  metadata: Attribute[];
  cipher: string;
  codec: string;
  slots: Slot[];
  blockSize: number;
  chunkSize: number;
  pageSize: number;
  pad: boolean;
  entries: Entry[];
}

export interface Open {
  keys?: string[];
  passwords?: string[];
  identities?: string[];
  signers?: string[];
  volumes?: string[];
  commit?: number;
  expectCommit?: string;
  limits?: Record<string, number>;
}

export interface Step {
  op: "list" | "read" | "range" | "info" | "tail" | "verify";
  path?: string;
  offset?: number;
  length?: number;
  error?: string;
  entries?: Entry[];
  size?: number;
  sha256?: string;
  number?: number;
  hash?: string;
  time?: string;
  message?: string;
  metadata?: Attribute[];
}

/** An archive, and what a reader must make of it. */
export interface Reading {
  file: string;
  open: Open;
  steps: Step[];
  error?: string;
}

export interface Vector extends Reading {
  id: string;
  description: string;
  section: string;
  rules: string[];
  features: string[];
  write?: WriteInput;
}

const OPS = ["list", "read", "range", "info", "tail", "verify"];

/** The vectors in `directory`, by default the golden ones, with their file names made absolute. */
export async function loadVectors(directory: string = goldenDirectory()): Promise<Vector[]> {
  const file = resolve(directory, "manifest.json");
  try {
    const manifest = JSON.parse((await readFile(file, "utf8")).replace(/^\ufeff/, ""));
    if (manifest?.version !== 1 || !Array.isArray(manifest.vectors)) throw new Error("it is not a version 1 manifest");
    return manifest.vectors.map((vector: Partial<Vector>, index: number) => complete(vector, index, directory));
  } catch (cause) {
    throw new Error(`cannot use ${file}: ${(cause as Error).message}`, { cause });
  }
}

function goldenDirectory(): string {
  return dirname(createRequire(import.meta.url).resolve("@tuckbox/golden-vectors/manifest.json"));
}

function complete(vector: Partial<Vector>, index: number, directory: string): Vector {
  const { id, file, steps, open = {} } = vector;
  if (typeof id !== "string" || typeof file !== "string" || !Array.isArray(steps)) {
    throw new Error(`vector ${id ?? index + 1} needs an id, a file and steps`);
  }
  const unknown = steps.find((step) => !OPS.includes(step.op));
  if (unknown) throw new Error(`vector ${id} has a step with the unknown op ${unknown.op}`);
  const volumes = open.volumes?.map((name) => resolve(directory, name));
  const defaults = { description: "", section: "", rules: [], features: [] };
  return { ...defaults, ...vector, id, steps, file: resolve(directory, file), open: { ...open, volumes } };
}
