export type { Attributes, AttributeValue } from "./attributes.js";
export type { ByteRange } from "./bytes.js";
export { type CipherName, type CodecName, type EntryType, formatVersion } from "./constants.js";
export type { EntryMetadata } from "./entry.js";
export {
  ChecksumError,
  CompressionError,
  EncryptionError,
  type EncryptionErrorCode,
  EntryNotFoundError,
  type ErrorCode,
  FormatError,
  LimitError,
  StorageError,
  type StorageErrorCode,
  TuckboxError,
  UnsupportedVersionError,
  UsageError,
} from "./errors.js";
export { bytesToPath, isValidPath, pathToBytes } from "./key.js";
export { defaultLimits, type Limits } from "./limits.js";
export type { Progress, TaskOptions } from "./progress.js";
