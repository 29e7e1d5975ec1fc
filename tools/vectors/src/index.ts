export { writeCanonical } from "./canonical.js";
export { expectedSteps } from "./expectations.js";
export type { Attribute, InputEntry, InputSlot, WriteInput } from "./manifest.js";
