import { UsageError } from "@tuckbox/format";
import { fromHex } from "@tuckbox/format/internal";
import { identityError, recipientError } from "./age-text.js";
import { keyLength } from "./keys.js";
import { decodeTextFile } from "./text-file.js";

/** A raw key may start like UTF-16 by chance. */
function textOrNothing(bytes: Uint8Array): string {
  try {
    return decodeTextFile(bytes).trim();
  } catch {
    return "";
  }
}

/** The key in a file of 32 raw bytes or 64 hex digits. */
export function decodeKeyFile(bytes: Uint8Array): Uint8Array {
  if (bytes.length === keyLength) return new Uint8Array(bytes);
  const text = bytes.length > 4096 ? "" : textOrNothing(bytes);
  const digits = text.replace(/\s/g, "");
  if (/^[0-9a-f]+$/i.test(digits)) {
    if (digits.length === 2 * keyLength) return fromHex(digits);
    throw new UsageError(`a key file must hold 64 hex digits, and this one holds ${digits.length}`);
  }
  const end = String.fromCharCode(...bytes.subarray(keyLength, keyLength + 3));
  if (end === "\n" || end === "\r\n") return new Uint8Array(bytes.subarray(0, keyLength));
  const found = text.includes("AGE-SECRET-KEY-")
    ? "is an age identity; give it as an identity instead"
    : text.includes("-----BEGIN")
      ? "is a PEM key, which signs but does not encrypt"
      : `has ${bytes.length} bytes`;
  throw new UsageError(`a key file must hold 32 raw bytes or 64 hex digits, and this one ${found}`);
}

/** The one line of a password file, without its line end. Spaces are part of the password. */
export function decodePasswordFile(bytes: Uint8Array): string {
  const text = decodeTextFile(bytes);
  // Control characters are what UTF-16 that could not be recognised, or a raw key, looks like.
  if (/\p{Surrogate}|(?![\t\n])\p{Control}/u.test(text)) {
    throw new UsageError(
      "the password file holds control characters or is in an unknown encoding; save it as UTF-8 text",
    );
  }
  const lines = text.split("\n").filter((line) => line.trim() !== "");
  if (lines.length === 0) throw new UsageError("the password file is empty");
  if (lines.length > 1) throw new UsageError(`a password file must hold one line, and this one holds ${lines.length}`);
  return lines[0];
}

function decodeAgeLines(bytes: Uint8Array, what: string, shape: RegExp, error: typeof identityError): string[] {
  const found: string[] = [];
  for (const [index, line] of decodeTextFile(bytes).split("\n").entries()) {
    const text = line.trim();
    if (text === "" || text.startsWith("#")) continue;
    if (!shape.test(text)) throw error(text, `line ${index + 1} of the ${what} file`);
    found.push(text);
  }
  if (found.length === 0) throw new UsageError(`the ${what} file holds no key`);
  return found;
}

/** The identities in a file as `age-keygen` writes it: one a line, with blank lines and `#` comments between. */
export function decodeIdentityFile(bytes: Uint8Array): string[] {
  return decodeAgeLines(bytes, "identity", /^AGE-SECRET-KEY-(PQ-)?1[0-9A-Z]+$/, identityError);
}

/** The recipients in a file as `age -R` reads it: one a line, with blank lines and `#` comments between. */
export function decodeRecipientsFile(bytes: Uint8Array): string[] {
  return decodeAgeLines(bytes, "recipients", /^age1[0-9a-z]+$/, recipientError);
}
