export { type AssessOptions, assessDamage, type DamageReport, type RepairOptions, repairArchive } from "./repair.js";
