export { type CompareOptions, type CompareResult, compareDirectory, type DiskDifference } from "./compare.js";
export { type ExtractOptions, type ExtractResult, extractArchive } from "./extract.js";
export type { Issue } from "./issue.js";
export { type AddPathsOptions, type AddPathsResult, addPaths } from "./pack.js";
export { selectEntries } from "./select.js";
