import type { Catalog, Options } from "../catalog.js";
import { EMPTY, encode, type Fields } from "../encoding.js";
import { makeSlot, type Slot } from "../keys.js";
import { hex, type Open } from "../manifest.js";
import {
  ARGON2ID_SLOT,
  addZero,
  dropLast,
  flip,
  KEY,
  KEY_SLOT,
  noise,
  OTHER_KEY,
  OTHER_KEY_SLOT,
  PASSWORD,
  PBKDF2_SLOT,
  PLAIN,
} from "../samples.js";
import { enumValue } from "../spec.js";

/** A well-formed slot that nothing opens, with any parameters at no cost. */
export function idleSlot(type: string, fields: Fields = {}): Slot {
  const all = { memory: 8, passes: 1, lanes: 1, rounds: 1, salt: noise(16), wrapped: noise(60), ...fields };
  return { type: enumValue("slotType", type), body: encode(`${type}Slot`, all) };
}

/** FORMAT.md §4, but for age slots. */
export function slots(c: Catalog): void {
  const opens = (id: string, rule: string, description: string, options: Options, open?: Open): void =>
    c.valid(id, rule, description, () => ({ open }), options);
  const refuses = (id: string, rule: string, description: string, options: Options, open: Open): void =>
    c.invalid(id, rule, description, () => ({ open }), options);
  const beside = (id: string, rule: string, description: string, slot: Slot): void =>
    c.invalid(id, rule, `${description} It follows a key slot that would open.`, (d) => void d.log.slots.push(slot));
  const argon2id = (changes: object): Options => ({ slots: [{ ...ARGON2ID_SLOT, ...changes }] });
  const all = { slots: [KEY_SLOT, { ...ARGON2ID_SLOT, password: hex("first") }, PBKDF2_SLOT] };

  opens("slot-argon2id", "§4", "A password through Argon2id.", argon2id({}));
  opens("slot-pbkdf2", "§4", "A password through PBKDF2.", { slots: [PBKDF2_SLOT] });
  opens(
    "slot-argon2id-default",
    "§4",
    "Argon2id at its default cost.",
    argon2id({ memory: 65536, passes: 3, lanes: 4 }),
  );
  opens("slot-pbkdf2-default", "§4", "PBKDF2 at its default cost.", { slots: [{ ...PBKDF2_SLOT, rounds: 600_000 }] });
  opens(
    "slot-second-key",
    "§4",
    "The key opens the second slot.",
    { slots: [OTHER_KEY_SLOT, KEY_SLOT] },
    { keys: [KEY] },
  );
  opens("slot-third-password", "§4", "The password opens the last of three slots.", all, {
    keys: undefined,
    passwords: [PASSWORD],
  });
  opens("slot-key-among-passwords", "§4", "A key needs no KDF, though there are password slots.", all);
  opens("credentials-second-key", "§4", "The second of two keys is right.", {}, { keys: [OTHER_KEY, KEY] });
  opens("credentials-mixed", "§4", "A wrong key, a wrong password and a right one.", argon2id({}), {
    keys: [KEY],
    passwords: [hex("wrong"), PASSWORD],
  });
  opens(
    "password-punctuation",
    "§4",
    "A password of spaces, quotes and shell syntax.",
    argon2id({ password: hex(" -a 'b' \"c\" \\n $d * %s ") }),
  );
  opens("cipher-chacha20", "§4", "ChaCha20-Poly1305 blocks; the slot is still AES-256-GCM.", {
    cipher: "chacha20-poly1305",
  });

  for (const type of ["key", "argon2id", "pbkdf2"]) {
    const slot = idleSlot(type);
    beside(`slot-${type}-short`, "K1", `The ${type} slot lacks a byte.`, { ...slot, body: dropLast(slot.body) });
    beside(`slot-${type}-long`, "K1", `The ${type} slot has a byte too many.`, { ...slot, body: addZero(slot.body) });
  }
  opens("argon2id-least", "K2", "Argon2id with 8 KiB, one pass and one lane.", argon2id({ memory: 8, passes: 1 }));
  opens("argon2id-255-lanes", "K2", "255 lanes of 8 KiB.", argon2id({ memory: 2040, passes: 1, lanes: 255 }));
  opens("argon2id-odd-memory", "K2", "Memory that three lanes do not divide.", argon2id({ memory: 37, lanes: 3 }));
  opens("pbkdf2-one-round", "K2", "PBKDF2 with one round.", { slots: [{ ...PBKDF2_SLOT, rounds: 1 }] });
  beside("argon2id-0-passes", "K2", "A slot has 0 passes.", idleSlot("argon2id", { passes: 0 }));
  beside("argon2id-0-lanes", "K2", "A slot has 0 lanes.", idleSlot("argon2id", { lanes: 0 }));
  beside("argon2id-256-lanes", "K2", "A slot has 256 lanes.", idleSlot("argon2id", { lanes: 256, memory: 2048 }));
  beside(
    "argon2id-little-memory",
    "K2",
    "A slot has 31 KiB for 4 lanes.",
    idleSlot("argon2id", { lanes: 4, memory: 31 }),
  );
  beside("pbkdf2-0-rounds", "K2", "A slot has 0 rounds.", idleSlot("pbkdf2", { rounds: 0 }));

  c.valid("slot-unknown-types", "K3", "Slots of types 0 and 200, one empty, come first.", (d) => {
    d.log.slots.unshift({ type: 0, body: EMPTY }, { type: 200, body: noise(300) });
  });

  const decomposed = { passwords: [hex("cafe\u0301 \u212b")] };
  const composed = hex("caf\u00e9 \u00c5");
  opens("password-composed", "K4", "A password beyond ASCII, already in NFC.", argon2id({ password: composed }));
  for (const slot of [ARGON2ID_SLOT, PBKDF2_SLOT]) {
    const outcome = { open: decomposed, features: ["password-nfc"] };
    c.valid(`password-decomposed-${slot.type}`, "K4", "A password typed with a combining accent.", () => outcome, {
      slots: [{ ...slot, password: composed }],
    });
  }
  opens(
    "password-ligature",
    "K4",
    "NFC keeps a ligature that NFKC would split.",
    argon2id({ password: hex("\ufb01sh") }),
  );

  refuses("no-key", "K5", "No credential for a key slot.", {}, { keys: undefined });
  refuses("no-password", "K5", "No credential for a password slot.", argon2id({}), { passwords: undefined });
  refuses("key-for-plain", "K6", "A key for an unencrypted archive.", PLAIN, { keys: [KEY] });
  refuses("zero-key-for-plain", "K6", "The all-zero key for an unencrypted archive.", PLAIN, {
    keys: ["00".repeat(32)],
  });
  c.invalid(
    "password-for-plain",
    "K6",
    "A password for an unencrypted archive.",
    () => ({ open: { passwords: [PASSWORD] }, features: ["argon2id"] }),
    PLAIN,
  );

  refuses("wrong-key", "K7", "The key is wrong.", {}, { keys: [OTHER_KEY] });
  refuses("wrong-password-argon2id", "K7", "The password is wrong.", argon2id({}), {
    passwords: [hex("correct horse ")],
  });
  refuses(
    "wrong-password-pbkdf2",
    "K7",
    "The password is wrong.",
    { slots: [PBKDF2_SLOT] },
    { passwords: [hex("Correct horse")] },
  );
  refuses("key-for-password-slot", "K7", "A key, and no key slot.", argon2id({}), {
    keys: [KEY],
    passwords: undefined,
  });
  c.invalid("master-key-as-key", "K7", "The master key is not a credential.", (d) => ({
    open: { keys: [hex(d.log.keys.masterKey)] },
  }));
  c.invalid("slot-ciphertext", "K7", "A bit of the wrapped key is flipped.", (d) => {
    d.log.slots[0].body = flip(30)(d.log.slots[0].body);
  });
  c.invalid("slots-all-unknown", "K7", "The only slot has an unknown type.", (d) => {
    d.log.slots[0].type = 200;
  });
  c.invalid("commitment-wrong", "K7", "The slot opens and every MAC is right, but the commitment is not.", (d) => {
    d.log.headerFields.commitment = flip(31)(d.log.keys.commitment);
  });
  c.valid("slot-other-master-key", "K7", "The first slot opens to another master key; the second is right.", (d) => {
    d.log.slots.unshift(makeSlot(KEY_SLOT, noise(32), d.log.random));
  });

  c.invalid("header-mac", "K8", "The last bit of the header MAC is flipped.", (d) => {
    d.log.headerFields.mac = flip(31)(d.log.header().subarray(-36, -4));
  });
  c.invalid("slot-added", "K8", "A slot was added by someone without the key.", (d) => {
    d.log.headerFields.mac = d.log.header().subarray(-36, -4);
    d.log.slots.push(idleSlot("key"));
  });
  for (const field of ["commitment", "mac"]) {
    c.invalid(
      `plain-header-${field}`,
      "K9",
      `Cipher \`none\` with a wrong \`${field}\`.`,
      (d) => void Object.assign(d.log.headerFields, { [field]: noise(32) }),
      PLAIN,
    );
  }
}
