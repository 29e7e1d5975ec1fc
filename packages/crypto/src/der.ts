import { fromHex } from "@tuckbox/format/internal";

/** The DER that stands before the 32 bytes of an Ed25519 key (RFC 8410 §4 and §7). */
export const publicKeyPrefix: Uint8Array = /* @__PURE__ */ fromHex("302a300506032b6570032100");
export const privateKeyPrefix: Uint8Array = /* @__PURE__ */ fromHex("302e020100300506032b657004220420");
