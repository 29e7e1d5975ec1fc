import type { SlotInfo } from "@tuckbox/reader";
import { count, formatSize } from "./units.js";

export function describeSlot(slot: SlotInfo): string {
  switch (slot.type) {
    case "key":
      return "raw key";
    case "age":
      return "age recipient";
    case "argon2id":
      return `password (Argon2id, ${formatSize(slot.memory * 1024)}, ${count(slot.passes, "pass", "passes")}, ${count(slot.lanes, "lane")})`;
    case "pbkdf2":
      return `password (PBKDF2, ${count(slot.rounds, "round")})`;
    default:
      return `unknown type ${slot.id}`;
  }
}

/** The command line counts slots from 1, as it does commits. */
export function numberSlots(slots: SlotInfo[]): (SlotInfo & { number: number })[] {
  return slots.map((slot, index) => ({ number: index + 1, ...slot }));
}
