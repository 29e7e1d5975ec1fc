// For the other @tuckbox packages, which are released together with this one. Not part of the public API.
import { primitives } from "#primitives";

export { type ArchiveKeys, deriveKeys } from "./keys.js";
export { type Aead, type Random, wipe } from "./primitives.js";
export { loadSigner, parsePublicKey, type Signer, verifySignature } from "./signing.js";
export { checkSlots, createSlots } from "./slots.js";
export { type Unlocked, unlock } from "./unlock.js";

export const { randomBytes, sha256, createSha256, digest, hmacSha256, crc32, loadAead } = primitives;
export const cryptoBackends = primitives.backends;
