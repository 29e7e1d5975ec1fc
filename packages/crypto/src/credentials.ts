import { UsageError } from "@tuckbox/format";
import { keyLength } from "./keys.js";

/** What may unlock an archive. One that fits is enough. */
export interface Credentials {
  /** 32 bytes. */
  key?: Uint8Array | Uint8Array[];
  password?: string | string[];
  /** An age identity, `AGE-SECRET-KEY-…`. */
  identity?: string | string[];
}

export function listOf<T>(value: T | T[] | undefined): T[] {
  return value === undefined ? [] : Array.isArray(value) ? value : [value];
}

export function hasCredentials({ key, password, identity }: Credentials): boolean {
  return listOf(key).length + listOf(password).length + listOf(identity).length > 0;
}

export function checkKey(key: Uint8Array): Uint8Array {
  if (!ArrayBuffer.isView(key) || key.BYTES_PER_ELEMENT !== 1) {
    throw new UsageError("a key must be a Uint8Array of 32 bytes; give text as a password instead");
  }
  if (key.length !== keyLength) throw new UsageError(`a key must have 32 bytes, and this one has ${key.length}`);
  return key;
}

/** Rule K4. */
export function normalizePassword(password: string): string {
  if (typeof password !== "string") throw new UsageError("a password must be a string");
  if (/\p{Surrogate}/u.test(password)) throw new UsageError("the password is not valid Unicode text");
  return password.normalize("NFC");
}
