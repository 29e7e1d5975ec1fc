// For the other @tuckbox packages, which are released together with this one. Not part of the public API.
export { type CanonicalOptions, createCanonical } from "./canonical.js";
export { ChunkIndex } from "./chunk-index.js";
export { longestRest } from "./chunker.js";
export { createSession } from "./create.js";
export type { Draft } from "./draft.js";
export type { Content, NewChunk } from "./ingest.js";
export { openInput } from "./input.js";
export { checkPath, checkTime } from "./metadata.js";
export type { Session } from "./session.js";
export { sessionOf } from "./writer.js";
