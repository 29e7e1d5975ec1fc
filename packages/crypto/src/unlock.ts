import { ChecksumError, EncryptionError, type Limits } from "@tuckbox/format";
import { equalBytes, type Header, type Slot, sizes, toHex } from "@tuckbox/format/internal";
import { primitives } from "#primitives";
import { type Credentials, checkKey, hasCredentials, listOf, normalizePassword } from "./credentials.js";
import { type ArchiveKeys, deriveKeys, keyLength } from "./keys.js";
import { wipe } from "./primitives.js";
import { checkCosts, slotKeyOfKey, slotKeyOfPassword, unwrap } from "./wrapping.js";

export interface Unlocked {
  masterKey: Uint8Array;
  keys: ArchiveKeys;
  /** The index of the slot that opened, unless the archive is unencrypted. */
  slot: number | undefined;
}

/** Yields what each slot gives for each credential of its kind: passwords last, and only within the limits (L3). */
async function* attempts(
  slots: Slot[],
  credentials: Credentials,
  limits: Limits,
): AsyncGenerator<[slot: number, masterKey: Uint8Array | undefined]> {
  const keys = listOf(credentials.key).map(checkKey);
  const passwords = new Set(listOf(credentials.password).map(normalizePassword));
  const identities = listOf(credentials.identity);
  const openAge = identities.length > 0 ? (await import("./age.js")).unwrapWith(identities) : undefined;

  for (const [index, slot] of slots.entries()) {
    if (slot.type === "age" && openAge) yield [index, await openAge(slot.body)];
    if (slot.type !== "key") continue;
    for (const key of keys) yield [index, await unwrap(slotKeyOfKey(key, slot.salt), slot.wrapped)];
  }
  if (passwords.size === 0) return;
  const passwordSlots = slots.filter((slot) => slot.type === "argon2id" || slot.type === "pbkdf2");
  checkCosts(passwordSlots, limits);
  for (const slot of passwordSlots) {
    for (const password of passwords) {
      yield [slots.indexOf(slot), await unwrap(await slotKeyOfPassword(password, slot.salt, slot), slot.wrapped)];
    }
  }
}

function headerMacs({ bytes }: Header, keys: ArchiveKeys): [stored: Uint8Array, computed: Uint8Array] {
  const covered = bytes.subarray(0, -sizes.headerTrailer);
  return [bytes.subarray(covered.length, -sizes.crc), primitives.hmacSha256(keys.headerKey, covered)];
}

/** Rule K9. */
function unlockPlain(header: Header): Unlocked {
  const masterKey = new Uint8Array(keyLength);
  const keys = deriveKeys(masterKey, header.archiveId);
  for (const [stored, computed] of [[header.commitment, keys.commitment], headerMacs(header, keys)]) {
    if (!equalBytes(stored, computed)) throw new ChecksumError("the header", toHex(stored), toHex(computed));
  }
  return { masterKey, keys, slot: undefined };
}

/** Finds the master key and authenticates the header with it (rules K4 to K9). */
export async function unlock(header: Header, credentials: Credentials, limits: Limits): Promise<Unlocked> {
  if (header.cipher === "none") {
    if (hasCredentials(credentials)) throw new EncryptionError("ERR_NOT_ENCRYPTED");
    return unlockPlain(header);
  }
  if (!hasCredentials(credentials)) throw new EncryptionError("ERR_KEY_REQUIRED");
  for await (const [slot, masterKey] of attempts(header.slots, credentials, limits)) {
    if (masterKey?.length !== keyLength) continue;
    const keys = deriveKeys(masterKey, header.archiveId);
    const committed = equalBytes(keys.commitment, header.commitment);
    if (committed && equalBytes(...headerMacs(header, keys))) return { masterKey, keys, slot };
    wipe(masterKey, ...Object.values(keys));
    if (committed) break;
  }
  throw new EncryptionError();
}
