export { assemble, harm } from "./assemble.js";
export { readPlan } from "./campaign.js";
export { Fuzzer } from "./fuzzer.js";
export type { Plan } from "./plan.js";
export { loadSeeds } from "./seeds.js";
export { execute } from "./targets.js";
