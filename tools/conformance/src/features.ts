import type { Step } from "./manifest.js";

/** What an adapter may declare (CONFORMANCE.md §1). */
export const FEATURES: readonly string[] = [
  "aes-256-gcm",
  "chacha20-poly1305",
  "key",
  "argon2id",
  "pbkdf2",
  "age",
  "age-pq",
  "password-nfc",
  "several-credentials",
  "zstd",
  "lz4",
  "deflate",
  "brotli",
  "snappy",
  "block-tags",
  "posix-fields",
  "extra-fields",
  "attributes",
  "ranges",
  "info",
  "tail",
  "history",
  "expect-commit",
  "signatures",
  "volumes",
  "verify",
  "default-limits",
  "custom-limits",
  "large",
  "write",
];

/** The feature without which a step is left out. */
export const STEP_FEATURES: Partial<Record<Step["op"], string>> = {
  range: "ranges",
  info: "info",
  tail: "tail",
  verify: "verify",
};

/** The feature without which a word of an answer may be left out. */
export const WORD_FEATURES: ReadonlyMap<string, string> = new Map([
  ...["mode", "uid", "gid", "mtime"].map((word) => [word, "posix-fields"] as const),
  ...["ctime", "inode", "linkGroup", "mimeType", "flags", "sha256"].map((word) => [word, "extra-fields"] as const),
  ["attribute", "attributes"],
]);
