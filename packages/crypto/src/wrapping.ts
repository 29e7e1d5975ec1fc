import { EncryptionError } from "@tuckbox/format";
import { checkLimit, concatBytes, type Limits, labels, toHex } from "@tuckbox/format/internal";
import { primitives } from "#primitives";
import { utf8 } from "./keys.js";
import { type Aead, type Argon2Cost, wipe } from "./primitives.js";

/** How a slot turns a password into its key. */
export type PasswordCost = ({ type: "argon2id" } & Argon2Cost) | { type: "pbkdf2"; rounds: number };

/** Rule L3. */
export function checkCosts(costs: PasswordCost[], limits: Limits): void {
  let total = 0;
  for (const cost of costs) {
    if (cost.type === "argon2id") checkLimit(limits, "kdfMemory", cost.memory * 1024);
    total += cost.type === "argon2id" ? cost.memory * cost.passes : cost.rounds;
  }
  checkLimit(limits, "kdfCost", total);
}

export function slotKeyOfKey(key: Uint8Array, salt: Uint8Array): Uint8Array {
  return primitives.hkdf(key, salt, utf8(labels.slot));
}

export async function slotKeyOfPassword(password: string, salt: Uint8Array, cost: PasswordCost): Promise<Uint8Array> {
  const secret = utf8(password);
  const hexSalt = utf8(toHex(salt));
  try {
    return await (cost.type === "argon2id"
      ? primitives.argon2id(secret, hexSalt, cost)
      : primitives.pbkdf2(secret, hexSalt, cost.rounds));
  } finally {
    wipe(secret);
  }
}

async function consume(slotKey: Uint8Array): Promise<Aead> {
  const aead = await primitives.loadAead("aes-256-gcm", slotKey);
  wipe(slotKey);
  return aead;
}

/** Wipes `slotKey`. */
export async function wrap(slotKey: Uint8Array, nonce: Uint8Array, masterKey: Uint8Array): Promise<Uint8Array> {
  const aead = await consume(slotKey);
  return concatBytes([nonce, ...(await aead.seal(nonce, [masterKey], utf8(labels.slot)))]);
}

/** Wipes `slotKey`, and gives `undefined` if it does not fit. */
export async function unwrap(slotKey: Uint8Array, wrapped: Uint8Array): Promise<Uint8Array | undefined> {
  const aead = await consume(slotKey);
  try {
    return await aead.open(wrapped, utf8(labels.slot));
  } catch (error) {
    if (error instanceof EncryptionError) return undefined;
    throw error;
  }
}
