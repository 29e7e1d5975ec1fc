import { ed25519 as curve } from "@noble/curves/ed25519.js";
import type { Ed25519 } from "./primitives.js";

export const ed25519: Ed25519 = {
  publicKey: (seed) => curve.getPublicKey(seed),
  sign: (seed, message) => curve.sign(message, seed),
  verify: (publicKey, message, signature) => curve.verify(signature, message, publicKey, { zip215: false }),
};
