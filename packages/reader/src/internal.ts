// For the other @tuckbox packages, which are released together with this one. Not part of the public API.
export { cloudFor } from "#cloud";
export { Archive, archiveAt, snapshotOf } from "./archive.js";
export type { BlockPlace, ContentStream } from "./blocks.js";
export { checkChunk } from "./chunk-checker.js";
export { allChunks, type Chunk, chunkKey, listedChunks, wholeFileChunk } from "./chunks.js";
export { type Commit, describeCommit, endOf, history, readCommit, signersOf } from "./commit.js";
export { changedFields, contentHash, pairEntries } from "./diff.js";
export {
  describeEntry,
  directoryKey,
  foldName,
  inContentOrder,
  keysBelow,
} from "./entries.js";
export { describeSlot } from "./header.js";
export { Log } from "./log.js";
export { openLog } from "./open.js";
export type { Snapshot, StoredEntry } from "./snapshot.js";
export { holdSource, readPieces } from "./source.js";
export { floorIndex, type Link, type Tree } from "./tree.js";
export { stopsTheJob } from "./verify.js";
export { Workload } from "./workload.js";
