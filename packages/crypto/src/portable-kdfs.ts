import { argon2idAsync } from "@noble/hashes/argon2.js";
import { pbkdf2Async } from "@noble/hashes/pbkdf2.js";
import { sha256 } from "@noble/hashes/sha2.js";
import { argon2id as wasmArgon2id } from "hash-wasm";
import type { Argon2Cost } from "./primitives.js";

export function pbkdf2(password: Uint8Array, salt: Uint8Array, rounds: number): Promise<Uint8Array> {
  return pbkdf2Async(sha256, password, salt, { c: rounds, dkLen: 32 });
}

export function argon2id(password: Uint8Array, salt: Uint8Array, cost: Argon2Cost): Promise<Uint8Array> {
  const { memory, passes, lanes } = cost;
  // hash-wasm refuses an empty password, which the format allows.
  if (password.length === 0) return argon2idAsync(password, salt, { m: memory, t: passes, p: lanes, dkLen: 32 });
  const options = { memorySize: memory, iterations: passes, parallelism: lanes, hashLength: 32 };
  return wasmArgon2id({ password, salt, ...options, outputType: "binary" });
}
