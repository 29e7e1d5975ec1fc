// For the other @tuckbox packages, which are released together with this one. Not part of the public API.
export { levels } from "./codec.js";
export { hasCompressedName, looksCompressed } from "./file-types.js";
export { compressionBackends, loadCodec } from "./registry.js";
export { looksRandom } from "./sampling.js";
