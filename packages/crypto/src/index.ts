export type { Credentials } from "./credentials.js";
export { generateIdentity } from "./identity.js";
export { decodeIdentityFile, decodeKeyFile, decodePasswordFile, decodeRecipientsFile } from "./key-files.js";
export { generateKey } from "./keys.js";
export { generateSigningKeys, type PublicKey, type SigningKey } from "./signing.js";
export type { Kdf, SlotOptions } from "./slots.js";
export { decodeTextFile } from "./text-file.js";
