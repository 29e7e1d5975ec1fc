export type { Kdf, SigningKey, SlotOptions } from "@tuckbox/crypto";
export {
  type Attributes,
  type CodecName,
  type Progress,
  StorageError,
  TuckboxError,
  UsageError,
} from "@tuckbox/format";
export { MemorySink, type Sink, type SinkTarget } from "@tuckbox/storage";
export { type AppendOptions, appendArchive } from "./append.js";
export { type CreateOptions, createArchive } from "./create.js";
export type { ArchiveLocation } from "./existing.js";
export type { ContentInput } from "./input.js";
export { MergeConflictError, type MergeOptions, type MergeResult, mergeArchives } from "./merge.js";
export type { EntryOptions } from "./metadata.js";
export type { WriteResult } from "./session.js";
export type { CompressionOptions, StorageOptions } from "./settings.js";
export { type ChangeKeysOptions, changeKeys } from "./slots.js";
export { type VacuumOptions, type VacuumResult, vacuumArchive } from "./vacuum.js";
export type { ArchiveWriter, FileOptions } from "./writer.js";
