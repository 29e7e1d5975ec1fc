// For the benchmark. Not part of the public API.
export { addSyntheticVolumes } from "./synthetic.js";
