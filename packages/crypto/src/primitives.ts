import type { CipherName } from "@tuckbox/format";

export type MaybePromise<T> = T | Promise<T>;

/** Gives `length` fresh bytes. */
export type Random = (length: number) => Uint8Array;

export type AeadName = Exclude<CipherName, "none">;

/** One cipher under one key (`seal` of FORMAT.md §4). Inputs may be reused as soon as a call returns. */
export interface Aead {
  /** Gives the pieces of the ciphertext and then the tag, without the nonce. */
  seal(nonce: Uint8Array, parts: Uint8Array[], ad: Uint8Array): MaybePromise<Uint8Array[]>;
  /** Takes nonce ‖ ciphertext ‖ tag. Fails with `ERR_AUTHENTICATION`. */
  open(sealed: Uint8Array, ad: Uint8Array): MaybePromise<Uint8Array>;
}

interface Sha256 {
  update(data: Uint8Array): void;
  digest(): Uint8Array;
}

/** `memory` is in KiB. */
export interface Argon2Cost {
  memory: number;
  passes: number;
  lanes: number;
}

/** Keys are 32 raw bytes. */
export interface Ed25519 {
  publicKey(seed: Uint8Array): Uint8Array;
  sign(seed: Uint8Array, message: Uint8Array): Uint8Array;
  verify(publicKey: Uint8Array, message: Uint8Array, signature: Uint8Array): boolean;
}

/** What a platform provides. Derived keys are 32 bytes long. Inputs may be views on shared memory. */
export interface Primitives {
  randomBytes: Random;
  sha256(data: Uint8Array): Uint8Array;
  createSha256(): Sha256;
  /** SHA-256 by the fastest means. */
  digest(data: Uint8Array): MaybePromise<Uint8Array>;
  hmacSha256(key: Uint8Array, ...parts: Uint8Array[]): Uint8Array;
  hkdf(secret: Uint8Array, salt: Uint8Array, info: Uint8Array): Uint8Array;
  crc32(data: Uint8Array, previous?: number): number;
  loadAead(cipher: AeadName, key: Uint8Array): Promise<Aead>;
  pbkdf2(password: Uint8Array, salt: Uint8Array, rounds: number): Promise<Uint8Array>;
  argon2id(password: Uint8Array, salt: Uint8Array, cost: Argon2Cost): Promise<Uint8Array>;
  loadEd25519(): Promise<Ed25519>;
  /** Names the library that does each job. */
  backends(): Promise<Record<string, string>>;
}

/** Zeroes secrets. Copies that the runtime has made are out of reach. */
export function wipe(...secrets: Uint8Array[]): void {
  for (const secret of secrets) secret.fill(0);
}
