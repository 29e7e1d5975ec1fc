import { createCipheriv, createHash, createHmac, hkdfSync, pbkdf2Sync } from "node:crypto";
import { argon2id } from "@noble/hashes/argon2.js";
import { encode, type Fields, joinNamed } from "./encoding.js";
import { hex, type InputSlot, unhex } from "./manifest.js";
import { enumValue, label } from "./spec.js";

export function sha256(...parts: Buffer[]): Buffer {
  return parts.reduce((hash, part) => hash.update(part), createHash("sha256")).digest();
}

export function hmac(key: Buffer, ...parts: Buffer[]): Buffer {
  return parts.reduce((mac, part) => mac.update(part), createHmac("sha256", key)).digest();
}

export function hkdf(key: Buffer, salt: Buffer, labelName: string): Buffer {
  return Buffer.from(hkdfSync("sha256", key, salt, label(labelName), 32));
}

/** The random stream of CANONICAL.md. */
export class Random {
  #counter = 0;
  #spare: Buffer = Buffer.alloc(0);

  constructor(private readonly seed: Buffer) {}

  take(length: number): Buffer {
    const pieces = [this.#spare];
    for (let have = this.#spare.length; have < length; have += 32) {
      pieces.push(sha256(this.seed, encode("u64", this.#counter++)));
    }
    const bytes = Buffer.concat(pieces);
    this.#spare = bytes.subarray(length);
    return bytes.subarray(0, length);
  }
}

export function seal(cipher: string, key: Buffer, nonce: Buffer, data: Buffer, ad: Buffer): Buffer {
  const sealer = createCipheriv(cipher as "aes-256-gcm", key, nonce, { authTagLength: 16 });
  sealer.setAAD(ad, { plaintextLength: data.length });
  const ciphertext = Buffer.concat([sealer.update(data), sealer.final()]);
  return joinNamed({ nonce, ciphertext, tag: sealer.getAuthTag() });
}

export interface Slot {
  type: number;
  body: Buffer;
  /** What the slot's `length` field says, if not the truth. */
  length?: number;
  slotKey?: Buffer;
}

/** Wraps the master key for one credential (FORMAT.md §4). */
export function makeSlot(input: InputSlot, masterKey: Buffer, random: Random): Slot {
  const salt = random.take(16);
  const slotKey = deriveSlotKey(input, salt);
  const wrapped = seal("aes-256-gcm", slotKey, random.take(12), masterKey, label("slot"));
  const fields: Fields = { ...input, salt, wrapped };
  return { type: enumValue("slotType", input.type), body: encode(`${input.type}Slot`, fields), slotKey };
}

function deriveSlotKey(input: InputSlot, salt: Buffer): Buffer {
  if (input.type === "key") return hkdf(unhex(input.key), salt, "slot");
  const password = Buffer.from(unhex(input.password).toString().normalize("NFC"));
  const hexSalt = Buffer.from(hex(salt));
  if (input.type === "pbkdf2") return pbkdf2Sync(password, hexSalt, input.rounds, 32, "sha256");
  return Buffer.from(argon2id(password, hexSalt, { m: input.memory, t: input.passes, p: input.lanes, dkLen: 32 }));
}
