import {
  Decrypter,
  Encrypter,
  generateHybridIdentity,
  generateX25519Identity,
  identityToRecipient,
} from "age-encryption";
import { identityError, recipientError } from "./age-text.js";

// The library's errors may quote their input, so none of them is passed on, not even as a cause.

/** The body of an age slot. */
export async function wrapForRecipient(recipient: string, masterKey: Uint8Array): Promise<Uint8Array> {
  try {
    const encrypter = new Encrypter();
    encrypter.addRecipient(recipient.trim());
    return await encrypter.encrypt(masterKey);
  } catch {
    throw recipientError(recipient);
  }
}

/** Checks the identities, and gives a function that opens the body of an age slot if one of them fits. */
export function unwrapWith(identities: string[]): (body: Uint8Array) => Promise<Uint8Array | undefined> {
  const decrypter = new Decrypter();
  for (const identity of identities) {
    try {
      decrypter.addIdentity(identity.trim());
    } catch {
      throw identityError(identity);
    }
  }
  return (body) => decrypter.decrypt(new Uint8Array(body)).catch(() => undefined);
}

export async function createIdentity(postQuantum: boolean): Promise<{ identity: string; recipient: string }> {
  const identity = await (postQuantum ? generateHybridIdentity() : generateX25519Identity());
  return { identity, recipient: await identityToRecipient(identity) };
}
