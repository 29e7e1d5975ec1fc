// For the other @tuckbox packages, which are released together with this one. Not part of the public API.
export { copyBytes, copyOf, sharedBytes } from "#memory";
export { breathe, createPool } from "#threads";
export {
  BlockCoder,
  checkHash,
  contentStart,
  type DataPlace,
  frameCapacity,
  misplaced,
  type Packing,
  type Sealed,
  type Suite,
} from "./block.js";
export { BlockPool, resolveJobs, threadWorthyBytes } from "./block-pool.js";
export { type FramedPlace, framed, layOut } from "./block-tasks.js";
export {
  type CommitContext,
  commitFrameLength,
  type OpenedCommit,
  openCommit,
  sealCommit,
} from "./commit-frame.js";
export type { Pool, Service } from "./pool.js";
export { flattenError, type PortableError, reviveError } from "./portable-error.js";
