export type { Credentials, PublicKey } from "@tuckbox/crypto";
export {
  type Attributes,
  ChecksumError,
  CompressionError,
  EncryptionError,
  EntryNotFoundError,
  type ErrorCode,
  FormatError,
  LimitError,
  type Limits,
  type Progress,
  StorageError,
  TuckboxError,
  UnsupportedVersionError,
  UsageError,
} from "@tuckbox/format";
export type { Source, SourceInput } from "@tuckbox/storage";
export type { Archive, BlockInfo, EntryRef, LookupOptions, ReadOptions } from "./archive.js";
export type { CacheStats } from "./cache.js";
export { type ChunkInfo, findChunk, listChunks } from "./chunk-lookup.js";
export type { CommitInfo, CommitSelector } from "./commit.js";
export { type ChangedField, type Difference, diffArchives } from "./diff.js";
export type { DirectoryItem, Entry } from "./entries.js";
export { checkFrames, type FrameReport } from "./frames.js";
export { type AccessOptions, type HeaderInfo, readHeader, type SlotInfo } from "./header.js";
export { type OpenOptions, openArchive } from "./open.js";
export { type VerifyOptions, type VerifyReport, verifyArchive } from "./verify.js";
export type { VolumeInfo, VolumeResolver } from "./volumes.js";
