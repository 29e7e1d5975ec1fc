import { StorageError, type StorageErrorCode, TuckboxError } from "@tuckbox/format";

const causes: Record<string, string> = {
  EACCES: "permission denied",
  EDQUOT: "the disk quota is used up; free some space and try again",
  EEXIST: "it already exists",
  EFBIG: "the file would be larger than the file system or a limit allows",
  EILSEQ: "the file system does not allow this name",
  EIO: "the device reported an input/output error",
  EISDIR: "it is a directory",
  ELOOP: "too many levels of symbolic links",
  EMFILE: "too many open files; raise the limit with ulimit -n",
  ENAMETOOLONG: "the name is too long for the file system",
  ENOENT: "no such file or directory",
  ENOSPC: "no space left on the device; free some and try again",
  ENOTDIR: "a part of the path is not a directory",
  ENOTEMPTY: "the directory is not empty",
  EPERM: "the operation is not permitted",
  EPIPE: "the other end of the pipe was closed",
  EROFS: "the file system is read-only",
};

const codes: Record<string, StorageErrorCode> = { ENOENT: "ERR_MISSING", EEXIST: "ERR_EXISTS" };

/** The `code` of a system error, such as "ENOENT". */
export function errnoOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | undefined)?.code;
  return typeof code === "string" ? code : undefined;
}

/**
 * Turns a system error into "cannot VERB PATH: cause", keeping it as `cause`. The code is `ERR_MISSING`, `ERR_EXISTS`
 * or `ERR_IO`. Tuckbox's own errors and aborts are given back unchanged.
 */
export function fileError(error: unknown, verb: string, path: string): Error {
  if (error instanceof TuckboxError || (error as Error | undefined)?.name === "AbortError") return error as Error;
  const errno = errnoOf(error) ?? "";
  const message = error instanceof Error ? error.message : String(error);
  const cause = causes[errno] ?? /^E[A-Z\d]+: ([^,]+)/.exec(message)?.[1] ?? message;
  return new StorageError(codes[errno] ?? "ERR_IO", `cannot ${verb} ${path}: ${cause}`, { cause: error });
}

export function existsError(name: string, cause?: unknown): StorageError {
  return new StorageError("ERR_EXISTS", `${name} already exists; choose another name, or overwrite it`, { cause });
}
