export { Adapter, ConformanceError } from "./adapter.js";
export type { AdapterOptions } from "./child.js";
export { FEATURES } from "./features.js";
export type { Attribute, Entry, Open, Reading, Slot, Step, Vector, WriteInput } from "./manifest.js";
export { loadVectors } from "./manifest.js";
export type { Report, Result } from "./run.js";
export { runVectors } from "./run.js";
