import { pathToBytes } from "@tuckbox/format";

/** A path as `node:fs` needs it: bytes if it holds invalid UTF-8 (as lone surrogates), otherwise unchanged. */
export function toFsPath(path: string): string | Buffer {
  return /\p{Surrogate}/u.test(path) ? Buffer.from(pathToBytes(path)) : path;
}
