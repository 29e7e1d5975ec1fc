import { createCipheriv, createHash } from "node:crypto";

export function noise(length, seed = 0) {
  const key = createHash("sha256").update(String(seed)).digest();
  return createCipheriv("aes-256-ctr", key, Buffer.alloc(16)).update(Buffer.alloc(length));
}

const words = "an archive is a header and a log of frames that are only ever appended\n".split(" ");

export function prose(length, seed = 0) {
  const text = Array.from(noise(Math.ceil(length / 2), seed), (byte) => words[byte % words.length]).join(" ");
  return Buffer.from(text).subarray(0, length);
}
