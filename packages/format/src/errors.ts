import type { Limits } from "./limits.js";

/** Codes for what goes wrong outside an archive's bytes: the file system, the network, other writers. */
export type StorageErrorCode = "ERR_IO" | "ERR_EXISTS" | "ERR_MISSING" | "ERR_LOCKED" | "ERR_CHANGED" | "ERR_OFFLINE";

/** Codes for keys that do not fit. */
export type EncryptionErrorCode = "ERR_ENCRYPTION" | "ERR_KEY_REQUIRED" | "ERR_NOT_ENCRYPTED" | "ERR_AUTHENTICATION";

/** The codes of FORMAT.md §15, and those that only the library has. */
export type ErrorCode =
  | "ERR_FORMAT"
  | "ERR_VERSION"
  | "ERR_UNSUPPORTED"
  | "ERR_TRUNCATED"
  | "ERR_CHECKSUM"
  | "ERR_COMPRESSION"
  | "ERR_SIGNATURE"
  | "ERR_COMMIT"
  | "ERR_VOLUME"
  | "ERR_NOT_FOUND"
  | "ERR_LIMIT"
  | "ERR_USAGE"
  | "ERR_CONFLICT"
  | EncryptionErrorCode
  | StorageErrorCode;

/** The base of every error that Tuckbox throws. Branch on `code`; messages may be reworded. */
export class TuckboxError extends Error {
  override name = "TuckboxError";
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

/** The bytes are not an archive, or break a rule of the format. */
export class FormatError extends TuckboxError {
  override name = "FormatError";

  constructor(message: string) {
    super("ERR_FORMAT", message);
  }
}

/** The archive needs format version `required`, and this library reads version `current`. */
export class UnsupportedVersionError extends TuckboxError {
  override name = "UnsupportedVersionError";
  readonly required: number;
  readonly current: number;

  constructor(required: number, current: number) {
    super(
      "ERR_VERSION",
      `the archive has format version ${required} and this release reads ${current}; upgrade Tuckbox`,
    );
    this.required = required;
    this.current = current;
  }
}

/** Stored bytes have changed. `expected` and `actual` are hexadecimal. */
export class ChecksumError extends TuckboxError {
  override name = "ChecksumError";
  readonly expected: string;
  readonly actual: string;

  constructor(what: string, expected: string, actual: string) {
    super("ERR_CHECKSUM", `${what} is damaged: its checksum does not match`);
    this.expected = expected;
    this.actual = actual;
  }
}

/** A block does not decode to its declared length. */
export class CompressionError extends TuckboxError {
  override name = "CompressionError";

  constructor(message: string, options?: ErrorOptions) {
    super("ERR_COMPRESSION", message, options);
  }
}

const encryptionMessages: Record<EncryptionErrorCode, string> = {
  ERR_ENCRYPTION: "cannot unlock the archive: the key or password is wrong, or its header was tampered with",
  ERR_KEY_REQUIRED: "the archive is encrypted; give its key, password or identity",
  ERR_NOT_ENCRYPTED: "a key was given but the archive is not encrypted; if that is expected, open it without one",
  ERR_AUTHENTICATION: "the archive fails authentication: it was changed by someone without its key",
};

/** A key does not fit. A wrong key and tampered key material give one and the same error. */
export class EncryptionError extends TuckboxError {
  override name = "EncryptionError";

  constructor(code: EncryptionErrorCode = "ERR_ENCRYPTION") {
    super(code, encryptionMessages[code]);
  }
}

/** The archive has no entry at `path` (or with that id). */
export class EntryNotFoundError extends TuckboxError {
  override name = "EntryNotFoundError";
  readonly path: string | number;

  constructor(path: string | number) {
    super("ERR_NOT_FOUND", `the archive has no entry ${typeof path === "number" ? `with id ${path}` : `"${path}"`}`);
    this.path = path;
  }
}

/** The archive asks for `actual` of something that `limit` caps at `maximum`. */
export class LimitError extends TuckboxError {
  override name = "LimitError";
  readonly limit: keyof Limits;
  readonly maximum: number;
  readonly actual: number;

  constructor(limit: keyof Limits, maximum: number, actual: number) {
    super(
      "ERR_LIMIT",
      `the archive is past the ${limit} limit (${actual} > ${maximum}); raise it if you trust the file`,
    );
    this.limit = limit;
    this.maximum = maximum;
    this.actual = actual;
  }
}

/** The caller passed something that cannot work. */
export class UsageError extends TuckboxError {
  override name = "UsageError";

  constructor(message: string, options?: ErrorOptions) {
    super("ERR_USAGE", message, options);
  }
}

/** A file, server or store failed or refused. */
export class StorageError extends TuckboxError {
  override name = "StorageError";

  constructor(code: StorageErrorCode, message: string, options?: ErrorOptions) {
    super(code, message, options);
  }
}
