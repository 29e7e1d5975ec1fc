import { nameOf, slotTypeIds } from "./constants.js";
import { Decoder } from "./decoder.js";
import { Encoder } from "./encoder.js";

/** The master key, wrapped for one credential (FORMAT.md §4). `memory` is in KiB. */
export type Slot =
  | { type: "key"; salt: Uint8Array; wrapped: Uint8Array }
  | { type: "argon2id"; memory: number; passes: number; lanes: number; salt: Uint8Array; wrapped: Uint8Array }
  | { type: "pbkdf2"; rounds: number; salt: Uint8Array; wrapped: Uint8Array }
  | { type: "age"; body: Uint8Array }
  | { type: "unknown"; id: number; body: Uint8Array };

export function readSlot(header: Decoder): Slot {
  const id = header.u8();
  const body = header.bytes(header.u32());
  const type = nameOf(slotTypeIds, id);
  if (type === undefined) return { type: "unknown", id, body };
  if (type === "age") return { type, body };

  const from = new Decoder(body, "key slot");
  const cost =
    type === "argon2id"
      ? { type, memory: from.u32(), passes: from.u32(), lanes: from.u32() }
      : type === "pbkdf2"
        ? { type, rounds: from.u32() }
        : { type };
  const slot = { ...cost, salt: from.bytes(16), wrapped: from.bytes(60) };
  from.finish();
  const valid =
    slot.type === "argon2id"
      ? slot.passes > 0 && slot.lanes > 0 && slot.lanes < 256 && slot.memory >= 8 * slot.lanes
      : slot.type === "key" || slot.rounds > 0;
  return valid ? slot : from.fail("its key derivation parameters are out of range");
}

export function writeSlot(to: Encoder, slot: Slot): void {
  const body = new Encoder();
  if (slot.type === "argon2id") body.u32(slot.memory).u32(slot.passes).u32(slot.lanes);
  if (slot.type === "pbkdf2") body.u32(slot.rounds);
  if ("body" in slot) body.bytes(slot.body);
  else body.bytes(slot.salt).bytes(slot.wrapped);
  to.u8(slot.type === "unknown" ? slot.id : slotTypeIds[slot.type]);
  to.u32(body.length).bytes(body.view());
}
