// For the command line and the benchmark, which are released together with this package. Not part of the public API.
export { findConfig } from "./config.js";
export { storeAt } from "./location.js";
export { addSyntheticVolumes } from "./synthetic.js";
