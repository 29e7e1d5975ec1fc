// For the other @tuckbox packages, which are released together with this one. Not part of the public API.
export { createParityEncoder, type ParityEncoder } from "./encoder.js";
export { copyWithHeader } from "./header-change.js";
