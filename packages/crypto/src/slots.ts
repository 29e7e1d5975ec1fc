import { defaultLimits, LimitError, UsageError } from "@tuckbox/format";
import { checkLimit, type Slot, sizes } from "@tuckbox/format/internal";
import { primitives } from "#primitives";
import { checkKey, listOf, normalizePassword } from "./credentials.js";
import type { Random } from "./primitives.js";
import { checkCosts, type PasswordCost, slotKeyOfKey, slotKeyOfPassword, wrap } from "./wrapping.js";

/**
 * How a password is stretched. Argon2id defaults to 65,536 KiB of `memory`, 3 `passes` and 4 `lanes`,
 * and PBKDF2 to 600,000 `rounds`.
 */
export type Kdf =
  | "argon2id"
  | "pbkdf2"
  | { name: "argon2id"; memory?: number; passes?: number; lanes?: number }
  | { name: "pbkdf2"; rounds?: number };

/** Who can unlock an archive. Each key, password and recipient gets a slot, and opens it alone. */
export interface SlotOptions {
  /** 32 bytes. */
  key?: Uint8Array | Uint8Array[];
  password?: string | string[];
  /** An age recipient, `age1…`. */
  recipient?: string | string[];
  /** For the passwords. The default is Argon2id. */
  kdf?: Kdf;
}

function wholeNumber(what: string, value: number, min: number, max = 2 ** 32 - 1): number {
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  throw new UsageError(`${what} must be a whole number from ${min} to ${max}`);
}

function resolveKdf(given: Kdf = "argon2id"): PasswordCost {
  const kdf = (typeof given === "string" ? { name: given } : given) as Exclude<Kdf, string>;
  if (kdf?.name === "pbkdf2")
    return { type: "pbkdf2", rounds: wholeNumber("PBKDF2's rounds", kdf.rounds ?? 600_000, 1) };
  if (kdf?.name !== "argon2id") throw new UsageError('the key derivation must be "argon2id" or "pbkdf2"');
  const lanes = wholeNumber("Argon2id's lanes", kdf.lanes ?? 4, 1, 255);
  const memory = wholeNumber("Argon2id's memory, in KiB,", kdf.memory ?? 65_536, 8 * lanes);
  return { type: "argon2id", memory, passes: wholeNumber("Argon2id's passes", kdf.passes ?? 3, 1), lanes };
}

/** Refuses what a reader with the default limits would (FORMAT.md §14). */
function checkReadable(slotCount: number, costs: PasswordCost[]): void {
  try {
    checkLimit(defaultLimits, "slots", slotCount);
    checkCosts(costs, defaultLimits);
  } catch (error) {
    if (!(error instanceof LimitError)) throw error;
    const advice = error.limit === "slots" ? "give fewer keys" : "choose a cheaper key derivation or fewer passwords";
    throw new UsageError(
      `readers would refuse the archive (${error.limit} ${error.actual} > ${error.maximum}); ${advice}`,
    );
  }
}

/** Refuses, with a `UsageError`, a set of slots that is past the default limits. For adding to those of a header. */
export function checkSlots(slots: Slot[]): void {
  const costs = slots.filter((slot) => slot.type === "argon2id" || slot.type === "pbkdf2");
  checkReadable(slots.length, costs);
}

/**
 * Wraps the master key for each key, then each password, then each recipient. Each slot of the first two kinds
 * draws its salt and then its nonce from `random`; age draws its own randomness.
 */
export async function createSlots(
  options: SlotOptions,
  masterKey: Uint8Array,
  random: Random = primitives.randomBytes,
): Promise<Slot[]> {
  const keys = listOf(options.key).map(checkKey);
  const passwords = listOf(options.password).map(normalizePassword);
  const recipients = listOf(options.recipient);
  const cost = resolveKdf(options.kdf);
  if (passwords.includes("")) throw new UsageError("the password is empty");
  const costs = passwords.map(() => cost);
  checkReadable(keys.length + passwords.length + recipients.length, costs);

  // First, so that a mistyped recipient is reported before the slow work.
  const ageSlots: Slot[] = [];
  for (const recipient of recipients) {
    const { wrapForRecipient } = await import("./age.js");
    ageSlots.push({ type: "age", body: await wrapForRecipient(recipient, masterKey) });
  }
  const slots: Slot[] = [];
  for (const key of keys) {
    const salt = random(16);
    slots.push({ type: "key", salt, wrapped: await wrap(slotKeyOfKey(key, salt), random(sizes.nonce), masterKey) });
  }
  for (const password of passwords) {
    const salt = random(16);
    const slotKey = await slotKeyOfPassword(password, salt, cost);
    slots.push({ ...cost, salt, wrapped: await wrap(slotKey, random(sizes.nonce), masterKey) });
  }
  return [...slots, ...ageSlots];
}
