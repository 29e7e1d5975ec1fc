import { createDecipheriv, hkdfSync, pbkdf2Sync } from "node:crypto";
import { inspect } from "node:util";
import { decodeIdentityFile, generateIdentity, generateKey } from "@tuckbox/crypto";
import {
  checkSlots,
  crc32,
  createSlots,
  cryptoBackends,
  deriveKeys,
  hmacSha256,
  unlock,
} from "@tuckbox/crypto/internal";
import { defaultLimits } from "@tuckbox/format";
import { encodeHeader } from "@tuckbox/format/internal";
import { afterEach, expect, test, vi } from "vitest";
import { fileOf, tool } from "./tools.js";

const masterKey = generateKey();
const key = generateKey();
const archiveId = new Uint8Array(16).fill(7);
const cheap = { name: "argon2id", memory: 64, passes: 1 };
const pair = await generateIdentity();

function headerOf(slots, master = masterKey) {
  const { commitment, headerKey } = deriveKeys(master, archiveId);
  const fields = { cipher: slots.length > 0 ? "aes-256-gcm" : "none", optionalFlags: 0, archiveId, commitment, slots };
  return encodeHeader(fields, (bytes) => hmacSha256(headerKey, bytes), crc32);
}

async function slotOpenedBy(header, credentials, limits = {}) {
  const unlocked = await unlock(header, credentials, { ...defaultLimits, ...limits });
  expect([...unlocked.masterKey]).toEqual([...masterKey]);
  return unlocked.slot;
}

function failure(promise) {
  return promise.then(
    () => expect.unreachable(),
    (error) => error,
  );
}

const header = headerOf(
  await createSlots({ recipient: pair.recipient, password: ["one", "caf\u00e9"], key, kdf: cheap }, masterKey),
);

afterEach(() => vi.unstubAllEnvs());

test("each credential opens its own slot: keys, then passwords, then recipients", async () => {
  expect(await slotOpenedBy(header, { key: [generateKey(), key] })).toBe(0);
  expect(await slotOpenedBy(header, { password: "one" })).toBe(1);
  expect(await slotOpenedBy(header, { password: ["wrong", "cafe\u0301"] })).toBe(2);
  expect(await slotOpenedBy(header, { identity: pair.identity })).toBe(3);
});

test("slots and working keys are derived as the format says, from salt and nonce in that order", async () => {
  let draws = 0;
  const random = (length) => new Uint8Array(length).fill(++draws);
  const slots = await createSlots({ key, password: "pw", kdf: { name: "pbkdf2", rounds: 9 } }, masterKey, random);
  const hkdf = (secret, salt, label) => new Uint8Array(hkdfSync("sha256", secret, salt, `tuckbox v1 ${label}`, 32));
  const slotKeys = [hkdf(key, Buffer.alloc(16, 1), "slot"), pbkdf2Sync("pw", "03".repeat(16), 9, 32, "sha256")];
  for (const [i, { wrapped }] of slots.entries()) {
    const opener = createDecipheriv("aes-256-gcm", slotKeys[i], Buffer.alloc(12, 2 * i + 2));
    opener.setAAD(Buffer.from("tuckbox v1 slot")).setAuthTag(wrapped.subarray(44));
    expect([...opener.update(wrapped.subarray(12, 44)), ...opener.final()]).toEqual([...masterKey]);
  }
  const expected = ["commitment", "header", "commit", "block"].map((label) => hkdf(masterKey, archiveId, label));
  const { commitment, headerKey, commitKey, blockKey } = deriveKeys(masterKey, archiveId);
  expect([commitment, headerKey, commitKey, blockKey]).toEqual(expected);
});

test.each([
  [undefined, { type: "argon2id", memory: 65_536, passes: 3, lanes: 4 }],
  ["pbkdf2", { type: "pbkdf2", rounds: 600_000 }],
])("a slot with the default cost of %s opens on the portable path", async (kdf, cost) => {
  const slots = await createSlots({ password: "pw", kdf }, masterKey);
  expect(slots).toMatchObject([cost]);
  vi.stubEnv("TUCKBOX_PORTABLE", "1");
  expect(await cryptoBackends()).toMatchObject({ argon2id: "hash-wasm", pbkdf2: "WebCrypto" });
  expect(await slotOpenedBy(headerOf(slots), { password: "pw" })).toBe(0);
});

test("wrong credentials, a wrong MAC and a slot for another master key give one and the same error", async () => {
  const tampered = { ...header, bytes: header.bytes.with(-5, header.bytes.at(-5) ^ 1) };
  const errors = await Promise.all(
    [
      slotOpenedBy(header, {
        key: generateKey(),
        password: ["", "wrong"],
        identity: (await generateIdentity()).identity,
      }),
      slotOpenedBy(tampered, { key }),
      slotOpenedBy(headerOf(await createSlots({ key }, generateKey())), { key }),
    ].map(failure),
  );
  expect(new Set(errors.map(({ code, message }) => `${code} ${message}`)).size).toBe(1);
  expect(errors[0].code).toBe("ERR_ENCRYPTION");
});

test("slots that are unknown, unparsable or hold something else are passed over", async () => {
  const slots = [
    { type: "unknown", id: 99, body: new Uint8Array(3) },
    { type: "age", body: new Uint8Array(50) },
    ...(await createSlots({ recipient: pair.recipient }, new Uint8Array(31))),
    ...(await createSlots({ recipient: pair.recipient }, generateKey())),
    header.slots[3],
  ];
  expect(await slotOpenedBy(headerOf(slots), { identity: pair.identity })).toBe(4);
});

test("a credential is needed for an encrypted archive, and refused for any other", async () => {
  const plain = headerOf([], new Uint8Array(32));
  await expect(slotOpenedBy(header, { key: [] })).rejects.toMatchObject({ code: "ERR_KEY_REQUIRED" });
  await expect(slotOpenedBy(plain, { password: "" })).rejects.toMatchObject({ code: "ERR_NOT_ENCRYPTED" });
  expect(await unlock(plain, {}, defaultLimits)).toMatchObject({ masterKey: new Uint8Array(32), slot: undefined });
  for (const broken of [headerOf([]), { ...plain, bytes: plain.bytes.with(-5, plain.bytes.at(-5) ^ 1) }]) {
    await expect(unlock(broken, {}, defaultLimits)).rejects.toMatchObject({ code: "ERR_CHECKSUM" });
  }
});

test("the cost of all slots is limited before a password is tried on any, but binds no other credential", async () => {
  const password = "one";
  expect(await slotOpenedBy(header, { password }, { kdfCost: 128, kdfMemory: 65_536 })).toBe(1);
  await expect(slotOpenedBy(header, { password }, { kdfCost: 127 })).rejects.toMatchObject({ limit: "kdfCost" });
  await expect(slotOpenedBy(header, { password }, { kdfMemory: 65_535 })).rejects.toMatchObject({ limit: "kdfMemory" });
  expect(await slotOpenedBy(header, { password, identity: pair.identity }, { kdfCost: 0 })).toBe(3);
});

test.each([
  [{ password: "" }, /empty/],
  [{ password: "\ud800" }, /Unicode/],
  [{ password: 5 }, /string/],
  [{ key: new Uint8Array(16) }, /32 bytes/],
  [{ key: "k".repeat(32) }, /Uint8Array/],
  [{ key: Array(257).fill(key) }, /slots/],
  [{ password: "x", kdf: "scrypt" }, /argon2id/],
  [{ password: "x", kdf: { name: "argon2id", memory: 2 ** 20 + 1, passes: 1 } }, /kdfMemory/],
  [{ password: "x", kdf: { name: "argon2id", memory: 31 } }, /memory/],
  [{ password: "x", kdf: { name: "pbkdf2", rounds: 0.5 } }, /rounds/],
  [{ password: ["x", "y"], kdf: { name: "pbkdf2", rounds: 2 ** 23 + 1 } }, /kdfCost/],
  [{ recipient: `${pair.recipient}q` }, /typing/],
  [{ recipient: "ssh-ed25519 AAAA" }, /SSH/],
])("unusable options are refused (%#)", async (options, message) => {
  await expect(createSlots(options, masterKey)).rejects.toMatchObject({
    code: "ERR_USAGE",
    message: expect.stringMatching(message),
  });
});

test("slots that are added to others count towards the limits", () => {
  expect(() => checkSlots(Array(256).fill(header.slots[0]))).not.toThrow();
  expect(() => checkSlots(Array(257).fill(header.slots[0]))).toThrow(/slots/);
});

test("an identity in the wrong place or with a typing mistake is named, and never shown", async () => {
  const mistakes = [
    [await failure(createSlots({ recipient: pair.identity }, masterKey)), /secret age identity/],
    [await failure(slotOpenedBy(header, { identity: `${pair.identity}Q` })), /not a valid age identity/],
    [await failure(slotOpenedBy(header, { identity: pair.recipient })), /public age recipient/],
  ];
  for (const [error, message] of mistakes) {
    expect(error.message).toMatch(message);
    expect(inspect(error, { showHidden: true }).toUpperCase()).not.toContain(pair.identity.slice(20, 30));
  }
});

test("a post-quantum identity opens its slot", async () => {
  const { identity, recipient } = await generateIdentity({ postQuantum: true });
  expect(recipient).toMatch(/^age1pq1/);
  const slots = await createSlots({ recipient: [pair.recipient, recipient] }, masterKey);
  expect(await slotOpenedBy(headerOf(slots), { identity: decodeIdentityFile(Buffer.from(identity)) })).toBe(1);
});

test("age opens our slot with our identity, and we open its file with age-keygen's", async (context) => {
  const [age, keygen] = [tool(context, "age"), tool(context, "age-keygen")];
  expect(keygen(["-y"], pair.identity).toString().trim()).toBe(pair.recipient);
  expect([...age(["-d", "-i", fileOf(pair.identity)], header.slots[3].body)]).toEqual([...masterKey]);

  const identityFile = keygen([]);
  const body = age(["-r", keygen(["-y"], identityFile).toString().trim()], masterKey);
  expect(await slotOpenedBy(headerOf([{ type: "age", body }]), { identity: decodeIdentityFile(identityFile) })).toBe(0);
});
