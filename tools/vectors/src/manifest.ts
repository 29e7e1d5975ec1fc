// The shapes of CONFORMANCE.md §3. Bytes and text are hex; a time is "SECONDS:NANOSECONDS".

export interface Attribute {
  name: string;
  type: "string" | "integer" | "boolean" | "bytes";
  value: string | boolean;
}

/** An entry as a writer is given it. */
export interface InputEntry {
  path: string;
  type: "file" | "directory" | "symlink";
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

export type ListedEntry = Omit<InputEntry, "content"> & { size: number; sha256?: string };

export type InputSlot =
  | { type: "key"; key: string }
  | { type: "argon2id"; password: string; memory: number; passes: number; lanes: number }
  | { type: "pbkdf2"; password: string; rounds: number };

/** The inputs of CANONICAL.md, and a codec, which is `none` in the profile itself. */
export interface WriteInput {
  seed: string;
  time: string;
  message: string;
  metadata: Attribute[];
  cipher: string;
  codec: string;
  slots: InputSlot[];
  blockSize: number;
  chunkSize: number;
  pageSize: number;
  pad: boolean;
  entries: InputEntry[];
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
  entries?: ListedEntry[];
  size?: number;
  sha256?: string;
  number?: number;
  hash?: string;
  time?: string;
  message?: string;
  metadata?: Attribute[];
}

export interface Vector {
  id: string;
  file: string;
  description: string;
  section: string;
  rules: string[];
  features: string[];
  open: Open;
  error?: string;
  steps: Step[];
  write?: WriteInput;
  intermediates: object;
}

export function hex(bytes: string | Buffer): string {
  return Buffer.from(bytes).toString("hex");
}

export function unhex(text: string): Buffer {
  return Buffer.from(text, "hex");
}
