// For the other @tuckbox packages, which are released together with this one. Not part of the public API.
export { hashFile, isSystemError, joinKeys, lstat, onDisk, openForReading, realPath, tryLink } from "./disk.js";
export { extractSelection } from "./extract.js";
export type { Item } from "./inputs.js";
export { Issues } from "./issue.js";
export { type PackHooks, packPaths } from "./pack.js";
export type { Outcome } from "./pack-item.js";
export { type Selection, select } from "./select.js";
export { matchesStamp } from "./stamps.js";
export { compileFilter, type Filter, walk } from "./walk.js";
