import { hkdf } from "@noble/hashes/hkdf.js";
import { hmac } from "@noble/hashes/hmac.js";
import { sha256 } from "@noble/hashes/sha2.js";
import { EncryptionError } from "@tuckbox/format";
import { concatBytes, sizes } from "@tuckbox/format/internal";
import { crc32 } from "./crc32.js";
import type { Aead, Primitives } from "./primitives.js";

/** Absent from pages that are served over plain HTTP. */
function webCrypto(): SubtleCrypto | undefined {
  return globalThis.crypto.subtle;
}

/** WebCrypto refuses views on shared memory. */
function unshared(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  return bytes.buffer instanceof ArrayBuffer ? (bytes as Uint8Array<ArrayBuffer>) : new Uint8Array(bytes);
}

async function loadWebAes(subtle: SubtleCrypto, key: Uint8Array): Promise<Aead> {
  const name = "AES-GCM";
  const secret = await subtle.importKey("raw", unshared(key), name, false, ["encrypt", "decrypt"]);
  return {
    async seal(nonce, parts, ad) {
      const plain = parts.length === 1 ? unshared(parts[0]) : concatBytes(parts);
      const options = { name, iv: unshared(nonce), additionalData: unshared(ad) };
      const sealed = new Uint8Array(await subtle.encrypt(options, secret, plain));
      return [sealed.subarray(0, -sizes.tag), sealed.slice(-sizes.tag)];
    },
    async open(sealed, ad) {
      const options = { name, iv: unshared(sealed.subarray(0, sizes.nonce)), additionalData: unshared(ad) };
      try {
        return new Uint8Array(await subtle.decrypt(options, secret, unshared(sealed.subarray(sizes.nonce))));
      } catch {
        throw new EncryptionError("ERR_AUTHENTICATION");
      }
    },
  };
}

/** WebCrypto where it exists, and plain JavaScript or WebAssembly for the rest. */
export const primitives: Primitives = {
  randomBytes(length) {
    const bytes = new Uint8Array(length);
    for (let at = 0; at < length; at += 65_536) crypto.getRandomValues(bytes.subarray(at, at + 65_536));
    return bytes;
  },
  sha256: (data) => sha256(data),
  createSha256: () => sha256.create(),
  digest(data) {
    // Below about 2 KiB, the trip to WebCrypto's thread costs more than it saves.
    const subtle = data.length < 2048 ? undefined : webCrypto();
    return subtle ? subtle.digest("SHA-256", unshared(data)).then((hash) => new Uint8Array(hash)) : sha256(data);
  },
  hmacSha256(key, ...parts) {
    const mac = hmac.create(sha256, key);
    for (const part of parts) mac.update(part);
    return mac.digest();
  },
  hkdf: (secret, salt, info) => hkdf(sha256, secret, salt, info, 32),
  crc32,
  async loadAead(cipher, key) {
    const subtle = webCrypto();
    if (subtle && cipher === "aes-256-gcm") return loadWebAes(subtle, key);
    return (await import("./portable-ciphers.js")).createAead(cipher, key);
  },
  async pbkdf2(password, salt, rounds) {
    const subtle = webCrypto();
    if (!subtle) return (await import("./portable-kdfs.js")).pbkdf2(password, salt, rounds);
    const secret = await subtle.importKey("raw", unshared(password), "PBKDF2", false, ["deriveBits"]);
    const options = { name: "PBKDF2", hash: "SHA-256", salt: unshared(salt), iterations: rounds };
    return new Uint8Array(await subtle.deriveBits(options, secret, 256));
  },
  argon2id: async (password, salt, cost) => (await import("./portable-kdfs.js")).argon2id(password, salt, cost),
  loadEd25519: async () => (await import("./portable-ed25519.js")).ed25519,
  async backends() {
    const web = webCrypto() && "WebCrypto";
    return {
      sha256: web ? "WebCrypto and @noble/hashes" : "@noble/hashes",
      "aes-256-gcm": web ?? "@noble/ciphers",
      "chacha20-poly1305": "@noble/ciphers",
      argon2id: "hash-wasm",
      pbkdf2: web ?? "@noble/hashes",
      ed25519: "@noble/curves",
      age: "age-encryption",
    };
  },
};
