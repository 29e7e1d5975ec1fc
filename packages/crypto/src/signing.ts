import { UsageError } from "@tuckbox/format";
import { concatBytes, equalBytes, fromHex, stringOfCodes } from "@tuckbox/format/internal";
import { primitives } from "#primitives";
import { privateKeyPrefix, publicKeyPrefix } from "./der.js";
import { generateKey, keyLength } from "./keys.js";
import { type MaybePromise, wipe } from "./primitives.js";
import { decodeTextFile } from "./text-file.js";

/** An Ed25519 private key: PEM as `openssl genpkey` writes it (text, or the file's bytes), or its 32 raw bytes. */
export type SigningKey = string | Uint8Array;

/** An Ed25519 public key: PEM as `openssl pkey -pubout` writes it (text or bytes), 64 hex digits, or 32 raw bytes. */
export type PublicKey = string | Uint8Array;

export interface Signer {
  publicKey: Uint8Array;
  sign(message: Uint8Array): MaybePromise<Uint8Array>;
}

function isRaw(key: string | Uint8Array): key is Uint8Array {
  return ArrayBuffer.isView(key) && key.length === keyLength;
}

function textOf(key: string | Uint8Array): string {
  return ArrayBuffer.isView(key) ? decodeTextFile(key) : String(key);
}

/** The key in the PEM block with this label, if there is such a block. */
function decodePem(text: string, label: string, prefix: Uint8Array): Uint8Array | undefined {
  const [, body, another] = text.split(`-----BEGIN ${label}-----`);
  if (body === undefined) return undefined;
  const what = label.toLowerCase();
  if (another !== undefined) throw new UsageError(`the PEM text holds several ${what}s; give each on its own`);
  let der: Uint8Array;
  try {
    der = Uint8Array.from(atob(body.split("-----END")[0].replace(/\s/g, "")), (byte) => byte.charCodeAt(0));
  } catch {
    throw new UsageError(`the ${what}'s PEM text is damaged`);
  }
  const key = equalBytes(der.subarray(0, -keyLength), prefix) ? der.slice(-keyLength) : undefined;
  wipe(der);
  if (!key) throw new UsageError(`the ${what} is not Ed25519; \`openssl genpkey -algorithm ed25519\` makes one`);
  return key;
}

function encodePem(label: string, prefix: Uint8Array, key: Uint8Array): string {
  return `-----BEGIN ${label}-----\n${btoa(stringOfCodes(concatBytes([prefix, key])))}\n-----END ${label}-----\n`;
}

/** Gives the 32 raw bytes. */
export function parsePublicKey(key: PublicKey): Uint8Array {
  if (isRaw(key)) return new Uint8Array(key);
  const text = textOf(key).trim();
  const raw = /^[0-9a-f]{64}$/i.test(text) ? fromHex(text) : decodePem(text, "PUBLIC KEY", publicKeyPrefix);
  if (raw) return raw;
  throw new UsageError(
    text.includes("PRIVATE KEY-----")
      ? "a private key was given as the signer; give its public key, which `openssl pkey -pubout` writes"
      : "a signer must be an Ed25519 public key: PEM (BEGIN PUBLIC KEY), 64 hex digits or 32 bytes",
  );
}

function parseSigningKey(key: SigningKey): Uint8Array {
  if (isRaw(key)) return new Uint8Array(key);
  const text = textOf(key);
  const seed = decodePem(text, "PRIVATE KEY", privateKeyPrefix);
  if (seed) return seed;
  throw new UsageError(
    text.includes("PUBLIC KEY-----")
      ? "a public key cannot sign; give the private key that belongs to it"
      : text.includes("ENCRYPTED PRIVATE KEY-----")
        ? "the signing key is protected by a passphrase; `openssl pkey` writes it without one"
        : "a signing key must be an Ed25519 private key: PEM (BEGIN PRIVATE KEY) or 32 bytes",
  );
}

export async function loadSigner(key: SigningKey): Promise<Signer> {
  const seed = parseSigningKey(key);
  const ed25519 = await primitives.loadEd25519();
  return { publicKey: ed25519.publicKey(seed), sign: (message) => ed25519.sign(seed, message) };
}

/** A malformed key or signature is one that does not verify. */
export async function verifySignature(
  publicKey: Uint8Array,
  message: Uint8Array,
  signature: Uint8Array,
): Promise<boolean> {
  const ed25519 = await primitives.loadEd25519();
  try {
    return ed25519.verify(publicKey, message, signature);
  } catch {
    return false;
  }
}

/** Makes an Ed25519 key pair, as the PEM texts that OpenSSL would write. */
export async function generateSigningKeys(): Promise<{ privateKey: string; publicKey: string }> {
  const seed = generateKey();
  const publicKey = encodePem("PUBLIC KEY", publicKeyPrefix, (await primitives.loadEd25519()).publicKey(seed));
  const privateKey = encodePem("PRIVATE KEY", privateKeyPrefix, seed);
  wipe(seed);
  return { privateKey, publicKey };
}
