import { generateKeyPairSync } from "node:crypto";
import { inspect } from "node:util";
import { generateSigningKeys } from "@tuckbox/crypto";
import { loadSigner, parsePublicKey, verifySignature } from "@tuckbox/crypto/internal";
import { afterEach, expect, test, vi } from "vitest";
import { fileOf, tool } from "./tools.js";

const message = Buffer.from("a message");
const { privateKey, publicKey } = await generateSigningKeys();
const raw = parsePublicKey(publicKey);

afterEach(() => vi.unstubAllEnvs());

test.for(["0", "1"])("keys and signatures pass to and from OpenSSL (portable: %s)", async (portable, context) => {
  vi.stubEnv("TUCKBOX_PORTABLE", portable);
  const openssl = tool(context, "openssl");
  const input = ["-rawin", "-in", fileOf(message)];
  expect(openssl(["pkey"], privateKey).toString()).toBe(privateKey);
  expect(openssl(["pkey", "-pubout"], privateKey).toString()).toBe(publicKey);
  const ours = fileOf(await (await loadSigner(privateKey)).sign(message));
  const verdict = openssl(["pkeyutl", "-verify", "-pubin", "-inkey", fileOf(publicKey), "-sigfile", ours, ...input]);
  expect(verdict.toString()).toMatch(/Verified Successfully/);

  const theirKey = openssl(["genpkey", "-algorithm", "ed25519", "-text"]);
  const theirPublic = parsePublicKey(openssl(["pkey", "-pubout"], theirKey).toString());
  const theirs = openssl(["pkeyutl", "-sign", "-inkey", fileOf(theirKey), ...input]);
  expect((await loadSigner(theirKey.toString())).publicKey).toEqual(theirPublic);
  expect(await verifySignature(theirPublic, message, theirs)).toBe(true);
  expect(await verifySignature(raw, message, theirs)).toBe(false);
  expect(await verifySignature(new Uint8Array(32).fill(255), message, theirs.subarray(1))).toBe(false);
});

test("a public key may be raw, hexadecimal, or PEM however it was saved", () => {
  const hex = Buffer.from(raw).toString("hex");
  const windows = `\ufeff${publicKey.replaceAll("\n", "\r\n")}`;
  for (const form of [raw, `${hex.toUpperCase()}\n`, Buffer.from(hex), windows, Buffer.from(windows, "utf16le")]) {
    expect(parsePublicKey(form)).toEqual(raw);
  }
});

const pem = (type, options = {}) =>
  generateKeyPairSync(type).privateKey.export({ type: "pkcs8", format: "pem", ...options });

test.each([
  ["a private key as a public one", parsePublicKey, privateKey, /private key was given/],
  ["two public keys", parsePublicKey, publicKey + publicKey, /several/],
  ["a file name", parsePublicKey, "signer.pub", /must be an Ed25519 public key/],
  ["a public key as a private one", loadSigner, publicKey, /cannot sign/],
  ["an X25519 key", loadSigner, pem("x25519"), /not Ed25519/],
  ["a protected key", loadSigner, pem("ed25519", { cipher: "aes-128-cbc", passphrase: "pass" }), /passphrase/],
  ["a mangled key", loadSigner, privateKey.replace("MC4", "M!4"), /damaged/],
])("%s is refused by name, and not shown", async (_, parse, key, problem) => {
  const error = await (async () => parse(key))().catch((error) => error);
  expect(error).toMatchObject({ code: "ERR_USAGE", message: expect.stringMatching(problem) });
  expect(inspect(error)).not.toContain(key.split("\n")[1]?.slice(-20) ?? key);
});
