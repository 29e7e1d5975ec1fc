import { gcm } from "@noble/ciphers/aes.js";
import { chacha20poly1305 } from "@noble/ciphers/chacha.js";
import { EncryptionError } from "@tuckbox/format";
import { concatBytes, sizes } from "@tuckbox/format/internal";
import type { Aead, AeadName } from "./primitives.js";

export function createAead(name: AeadName, key: Uint8Array): Aead {
  const cipher = name === "aes-256-gcm" ? gcm : chacha20poly1305;
  const secret = new Uint8Array(key);
  return {
    seal(nonce, parts, ad) {
      const sealed = cipher(secret, nonce, ad).encrypt(parts.length === 1 ? parts[0] : concatBytes(parts));
      return [sealed.subarray(0, -sizes.tag), sealed.slice(-sizes.tag)];
    },
    open(sealed, ad) {
      try {
        return cipher(secret, sealed.subarray(0, sizes.nonce), ad).decrypt(sealed.subarray(sizes.nonce));
      } catch {
        throw new EncryptionError("ERR_AUTHENTICATION");
      }
    },
  };
}
