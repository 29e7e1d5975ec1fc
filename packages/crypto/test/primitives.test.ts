import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { primitives as node } from "../dist/node.js";
import { primitives as portable } from "../dist/portable.js";
import { tool } from "./tools.js";

const bytes = (hex) => Buffer.from(hex.replace(/\s/g, ""), "hex");
const text = (string) => Buffer.from(string);
const hex = (...parts) => Buffer.concat(parts).toString("hex");

/** The bytes at an odd place in shared memory. */
function shared(data) {
  const view = new Uint8Array(new SharedArrayBuffer(data.length + 5), 3, data.length);
  view.set(data);
  return view;
}

const aeadAnswers = {
  // Test case 16 of the GCM specification (McGrew and Viega).
  "aes-256-gcm": {
    key: bytes("feffe9928665731c6d6a8f9467308308".repeat(2)),
    nonce: bytes("cafebabefacedbaddecaf888"),
    ad: bytes("feedfacedeadbeeffeedfacedeadbeefabaddad2"),
    plain: bytes(`d9313225f88406e5a55909c5aff5269a86a7a9531534f7da2e4c303d8a318a72
      1c3c0c95956809532fcf0e2449a6b525b16aedf5aa0de657ba637b39`),
    start: "522dc1f099567d07f47f37a32a84427d",
    tag: "76fc6ece0f4e1768cddf8853bb2d551b",
  },
  // RFC 8439 §2.8.2.
  "chacha20-poly1305": {
    key: Uint8Array.from({ length: 32 }, (_, i) => 0x80 + i),
    nonce: bytes("070000004041424344454647"),
    ad: bytes("50515253c0c1c2c3c4c5c6c7"),
    plain: text(
      "Ladies and Gentlemen of the class of '99: If I could offer you only one tip for the future, sunscreen would be it.",
    ),
    start: "d31a8d34648e60db7b86afbc53ef7ec2",
    tag: "1ae10b594f09e26a7e902ecbd0600691",
  },
};
const ciphers = Object.keys(aeadAnswers);

describe.each([
  ["node:crypto", node],
  ["WebCrypto", portable],
  ["@noble/ciphers", portable],
])("where AES comes from %s", (library, path) => {
  beforeAll(() => {
    vi.stubEnv("TUCKBOX_PORTABLE", "");
    if (library === "@noble/ciphers") vi.stubGlobal("crypto", { getRandomValues: crypto.getRandomValues.bind(crypto) });
  });
  afterAll(() => {
    vi.unstubAllGlobals();
    vi.unstubAllEnvs();
  });

  test("the backends say so", async () => {
    expect((await path.backends())["aes-256-gcm"]).toBe(library);
  });

  test("SHA-256 gives the answers of FIPS 180-2", async () => {
    expect(hex(path.sha256(shared(text("abc"))))).toBe(
      "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad",
    );
    const million = shared(Buffer.alloc(1e6, "a"));
    const answer = "cdc76e5c9914fb9281a1c7e284d73e67f1809a48a497200e046d39ccc7112cd0";
    expect(hex(await path.digest(million))).toBe(answer);
    const hash = path.createSha256();
    hash.update(million.subarray(0, 777));
    hash.update(million.subarray(777));
    expect(hex(hash.digest())).toBe(answer);
  });

  test("HMAC gives the answer of RFC 4231 §4.3", () => {
    const mac = path.hmacSha256(text("Jefe"), shared(text("what do ya ")), text("want for nothing?"));
    expect(hex(mac)).toBe("5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843");
  });

  test("HKDF gives the answer of RFC 5869 A.1", () => {
    const key = path.hkdf(
      shared(Buffer.alloc(22, 0x0b)),
      bytes("000102030405060708090a0b0c"),
      bytes("f0f1f2f3f4f5f6f7f8f9"),
    );
    expect(hex(key)).toBe("3cb25f25faacd57a90434f64d0362f2a2d2d0a90cf1a5a4c5db02d56ecc4c5bf");
  });

  test("CRC-32 gives its check value, also in pieces", () => {
    expect(path.crc32(shared(text("123456789")))).toBe(0xcbf43926);
    expect(path.crc32(text("6789"), path.crc32(new Uint8Array(0), path.crc32(text("12345"))))).toBe(0xcbf43926);
  });

  test("PBKDF2 gives the answer of RFC 7914 §11", async () => {
    const key = await path.pbkdf2(text("Password"), text("NaCl"), 80_000);
    expect(hex(key)).toBe("4ddcd8f60b98be21830cee5ef22701f9641a4418d04c0414aeff08876b34ab56");
  });

  test("Argon2id gives the answer of the reference implementation's tests", async () => {
    const key = await path.argon2id(text("password"), text("somesalt"), { memory: 256, passes: 2, lanes: 2 });
    expect(hex(key)).toBe("6d093c501fd5999645e0ea3bf620d7b8be7fd2db59c20d9fff9539da2bf57037");
  });

  test("Argon2id agrees with the argon2 command", async (context) => {
    const salt = "0123456789abcdef".repeat(2);
    const answer = tool(context, "argon2")([salt, "-id", "-t", "3", "-k", "101", "-p", "4", "-r"], "pässword");
    const key = await path.argon2id(text("pässword"), text(salt), { memory: 101, passes: 3, lanes: 4 });
    expect(hex(key)).toBe(answer.toString().trim());
  });

  test("Ed25519 gives the answer of RFC 8032 §7.1, and rejects S plus the group order", async () => {
    const ed25519 = await path.loadEd25519();
    const seed = bytes("4ccd089b28ff96da9db6c346ec114e0f5b8a319f35aba624da8cf6ed4fb8a6fb");
    const publicKey = ed25519.publicKey(seed);
    const signature = Buffer.from(ed25519.sign(seed, shared([0x72])));
    expect(hex(publicKey)).toBe("3d4017c3e843895a92b70aa74d1b7ebc9c982ccf2ec4968cc0cd55f12af4660c");
    expect(signature).toEqual(
      bytes(`92a009a9f0d4cab8720e820b5f642540a2b27b5416503f8fb3762223ebdb69da
      085ac1e43e15996e458f3613d0f11d8c387b2eaeb4302aeeb00d291612bb0c00`),
    );
    expect(ed25519.verify(shared(publicKey), bytes("72"), shared(signature))).toBe(true);
    expect(ed25519.verify(publicKey, bytes("73"), signature)).toBe(false);
    const order = 2n ** 252n + 27742317777372353535851937790883648493n;
    const s = BigInt(`0x${hex(signature.subarray(32).toReversed())}`) + order;
    signature.set(bytes(s.toString(16).padStart(64, "0")).reverse(), 32);
    expect(ed25519.verify(publicKey, bytes("72"), signature)).toBe(false);
  });

  test.each(ciphers)("%s gives its published answer, and opens nothing else", async (cipher) => {
    const { key, nonce, ad, plain, start, tag } = aeadAnswers[cipher];
    const wiped = shared(key);
    const aead = await path.loadAead(cipher, wiped);
    wiped.fill(0);
    const pieces = await aead.seal(shared(nonce), [shared(plain.subarray(0, 7)), plain.subarray(7)], shared(ad));
    expect([hex(...pieces).slice(0, 32), hex(pieces.at(-1))]).toEqual([start, tag]);
    const sealed = Buffer.concat([nonce, ...pieces]);
    expect(hex(await aead.open(shared(sealed), ad))).toBe(hex(plain));

    const refused = (data, withAd) =>
      expect(async () => aead.open(data, withAd)).rejects.toMatchObject({ code: "ERR_AUTHENTICATION" });
    await refused(sealed, ad.subarray(1));
    for (const length of [0, 5, 27, 28, sealed.length - 1]) await refused(sealed.subarray(0, length), ad);
    for (const at of [0, 12, sealed.length - 1]) await refused(Uint8Array.from(sealed).with(at, sealed[at] ^ 1), ad);
  });

  test("random bytes fill any length, in memory of their own", () => {
    const random = path.randomBytes(70_000);
    expect(new Set(random.subarray(66_000)).size).toBeGreaterThan(250);
    expect(path.randomBytes(32).buffer.byteLength).toBe(32);
  });
});

test.each(ciphers)("the two paths open what the other sealed with %s, and hash alike", async (cipher) => {
  const key = node.randomBytes(32);
  const aeads = [await node.loadAead(cipher, key), await portable.loadAead(cipher, key)];
  const parts = fc.array(fc.uint8Array({ maxLength: 3000, size: "max" }), { maxLength: 3 });
  const property = fc.asyncProperty(parts, fc.uint8Array(), fc.nat(1), async (parts, ad, from) => {
    const nonce = node.randomBytes(12);
    const sealed = Buffer.concat([nonce, ...(await aeads[from].seal(nonce, parts, ad))]);
    expect(hex(await aeads[1 - from].open(sealed, ad))).toBe(hex(...parts));
    expect(hex(await portable.digest(sealed))).toBe(hex(node.sha256(sealed)));
    expect(portable.crc32(sealed, from)).toBe(node.crc32(sealed, from));
  });
  await fc.assert(property, { seed: 1, numRuns: 50 });
});

test("the two paths agree on Argon2id of an empty password", async () => {
  const input = [new Uint8Array(0), text("somesalt"), { memory: 8, passes: 1, lanes: 1 }];
  expect(hex(await portable.argon2id(...input))).toBe(hex(await node.argon2id(...input)));
});
