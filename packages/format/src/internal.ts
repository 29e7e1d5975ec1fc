// For the other @tuckbox packages, which are released together with this one. Not part of the public API.
export * from "./attributes.js";
export * from "./bytes.js";
export * from "./commit.js";
export * from "./constants.js";
export * from "./decoder.js";
export * from "./encoder.js";
export * from "./entry.js";
export * from "./extent.js";
export * from "./frame.js";
export * from "./header.js";
export * from "./key.js";
export * from "./limits.js";
export * from "./page.js";
export * from "./records.js";
export * from "./reference.js";
export * from "./slot.js";
