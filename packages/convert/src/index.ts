export { type ExportFormat, type ExportOptions, type ExportResult, exportEntries } from "./export.js";
export { type ImportOptions, type ImportResult, importEntries } from "./import.js";
export type { ImportInput } from "./input.js";
export type { ConvertIssue } from "./issue.js";
