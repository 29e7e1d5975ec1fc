import { createPrivateKey, createPublicKey, sign } from "node:crypto";
import type { Fields } from "./encoding.js";
import { sha256 } from "./keys.js";
import { unhex } from "./manifest.js";

/** What stands before the 32-byte seed in the PKCS #8 form of an Ed25519 key (RFC 8410). */
const PKCS8_PREFIX = unhex("302e020100300506032b657004220420");

export interface Signer {
  publicKey: Buffer;
  /** The fields of a `signature`. */
  sign(signed: Buffer): Fields;
}

/** An Ed25519 key pair that depends on `name` alone. */
export function signer(name: string): Signer {
  const key = createPrivateKey({
    key: Buffer.concat([PKCS8_PREFIX, sha256(Buffer.from(name))]),
    format: "der",
    type: "pkcs8",
  });
  const publicKey = createPublicKey(key).export({ format: "der", type: "spki" }).subarray(-32);
  return { publicKey, sign: (signed) => ({ publicKey, signature: sign(null, signed, key) }) };
}
