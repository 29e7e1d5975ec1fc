// For the other @tuckbox packages, which are released together with this one. Not part of the public API.
import { primitives } from "#primitives";

export { type Credentials, hasCredentials } from "./credentials.js";
export { type ArchiveKeys, deriveKeys } from "./keys.js";
export { type Aead, type MaybePromise, type Random, type Sha256, wipe } from "./primitives.js";
export {
  loadSigner,
  type PublicKey,
  parsePublicKey,
  type Signer,
  type SigningKey,
  verifySignature,
} from "./signing.js";
export { checkSlots, createSlots, type Kdf, type SlotOptions } from "./slots.js";
export { type Unlocked, unlock } from "./unlock.js";

export const { randomBytes, sha256, createSha256, digest, hmacSha256, crc32, loadAead } = primitives;
export const cryptoBackends = primitives.backends;
