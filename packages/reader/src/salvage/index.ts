export type { Loss } from "./losses.js";
export { type Salvage, type SalvageOptions, salvageArchive } from "./salvage.js";
