import type { CipherGCMTypes } from "node:crypto";
import { EncryptionError } from "@tuckbox/format";
import { concatBytes, sizes } from "@tuckbox/format/internal";
import { crc32 } from "./crc32.js";
import { privateKeyPrefix, publicKeyPrefix } from "./der.js";
import type { Aead, AeadName, Ed25519, Primitives } from "./primitives.js";

// An `import` of a built-in module evaluates all its lazy exports, which costs start-up time.
const crypto = process.getBuiltinModule("node:crypto");
let zlib: typeof import("node:zlib") | undefined;

function isPortable(): boolean {
  return process.env.TUCKBOX_PORTABLE === "1";
}

async function loadPortable(): Promise<Primitives> {
  return (await import("./portable.js")).primitives;
}

/** Bun lacks ChaCha20-Poly1305, and so does OpenSSL in FIPS mode. */
function hasCipher(cipher: AeadName): boolean {
  return !isPortable() && (cipher === "aes-256-gcm" || crypto.getCiphers().includes(cipher));
}

async function loadNativeArgon2(): Promise<typeof import("@node-rs/argon2") | undefined> {
  return isPortable() ? undefined : import("@node-rs/argon2").catch(() => undefined);
}

/** A digest comes back faster as a string than as a Buffer, which needs memory outside the heap. */
function sha256(data: Uint8Array): Uint8Array {
  const text = crypto.hash("sha256", data, "binary");
  const hash = new Uint8Array(32);
  for (let i = 0; i < 32; i++) hash[i] = text.charCodeAt(i);
  return hash;
}

function createAead(cipher: AeadName, key: Uint8Array): Aead {
  const name = cipher as CipherGCMTypes;
  const secret = crypto.createSecretKey(key);
  const options = { authTagLength: sizes.tag };
  return {
    seal(nonce, parts, ad) {
      const sealer = crypto.createCipheriv(name, secret, nonce, options).setAAD(ad);
      const pieces: Uint8Array[] = parts.map((part) => sealer.update(part));
      const rest = sealer.final();
      if (rest.length > 0) pieces.push(rest);
      pieces.push(sealer.getAuthTag());
      return pieces;
    },
    open(sealed, ad) {
      if (sealed.length < sizes.nonce + sizes.tag) throw new EncryptionError("ERR_AUTHENTICATION");
      const opener = crypto.createDecipheriv(name, secret, sealed.subarray(0, sizes.nonce), options);
      opener.setAAD(ad).setAuthTag(sealed.subarray(-sizes.tag));
      const plain = opener.update(sealed.subarray(sizes.nonce, -sizes.tag));
      try {
        const rest = opener.final();
        return rest.length > 0 ? concatBytes([plain, rest]) : plain;
      } catch {
        plain.fill(0);
        throw new EncryptionError("ERR_AUTHENTICATION");
      }
    },
  };
}

function withPrivateKey<T>(seed: Uint8Array, use: (key: import("node:crypto").KeyObject) => T): T {
  const der = Buffer.from(concatBytes([privateKeyPrefix, seed]).buffer);
  try {
    return use(crypto.createPrivateKey({ key: der, format: "der", type: "pkcs8" }));
  } finally {
    der.fill(0);
  }
}

const ed25519: Ed25519 = {
  publicKey(seed) {
    const der = withPrivateKey(seed, (key) => crypto.createPublicKey(key).export({ format: "der", type: "spki" }));
    return new Uint8Array(der.subarray(publicKeyPrefix.length));
  },
  sign: (seed, message) => withPrivateKey(seed, (key) => crypto.sign(null, message, key)),
  verify(publicKey, message, signature) {
    const der = Buffer.concat([publicKeyPrefix, publicKey]);
    return crypto.verify(null, message, crypto.createPublicKey({ key: der, format: "der", type: "spki" }), signature);
  },
};

/** Node's own cryptography. `TUCKBOX_PORTABLE=1` swaps all but the hashes, which have to be there at once. */
export const primitives: Primitives = {
  randomBytes: (length) => crypto.randomFillSync(new Uint8Array(length)),
  sha256,
  digest: sha256,
  createSha256: () => crypto.createHash("sha256"),
  hmacSha256(key, ...parts) {
    const hmac = crypto.createHmac("sha256", key);
    for (const part of parts) hmac.update(part);
    return hmac.digest();
  },
  hkdf: (secret, salt, info) => new Uint8Array(crypto.hkdfSync("sha256", secret, salt, info, 32)),
  crc32(data, previous = 0) {
    // Reading takes the CRC of only the header and a commit, which is done sooner than `node:zlib` is loaded.
    if (!zlib && data.length < 1024) return crc32(data, previous);
    zlib ??= process.getBuiltinModule("node:zlib");
    // zlib starts afresh when it is given a null pointer, which an empty array may have.
    return data.length === 0 ? previous : zlib.crc32(data, previous);
  },
  async loadAead(cipher, key) {
    return hasCipher(cipher) ? createAead(cipher, key) : (await loadPortable()).loadAead(cipher, key);
  },
  async pbkdf2(password, salt, rounds) {
    if (isPortable()) return (await loadPortable()).pbkdf2(password, salt, rounds);
    return new Promise((resolve, reject) => {
      crypto.pbkdf2(password, salt, rounds, 32, "sha256", (error, key) => (error ? reject(error) : resolve(key)));
    });
  },
  async argon2id(password, salt, cost) {
    const native = await loadNativeArgon2();
    if (!native) return (await loadPortable()).argon2id(password, salt, cost);
    const { memory: memoryCost, passes: timeCost, lanes: parallelism } = cost;
    // Algorithm 2 is Argon2id, and version 1 is 0x13.
    return native.hashRaw(password, {
      algorithm: 2,
      version: 1,
      salt,
      memoryCost,
      timeCost,
      parallelism,
      outputLen: 32,
    });
  },
  loadEd25519: async () => (isPortable() ? (await loadPortable()).loadEd25519() : ed25519),
  async backends() {
    const names: Record<string, string> = { ...(await (await loadPortable()).backends()), sha256: "node:crypto" };
    for (const cipher of ["aes-256-gcm", "chacha20-poly1305"] as const) {
      if (hasCipher(cipher)) names[cipher] = "node:crypto";
    }
    if (!isPortable()) names.pbkdf2 = names.ed25519 = "node:crypto";
    if (await loadNativeArgon2()) names.argon2id = "@node-rs/argon2";
    return names;
  },
};
