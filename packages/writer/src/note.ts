import type { SigningKey } from "@tuckbox/crypto";
import { loadSigner, type Signer } from "@tuckbox/crypto/internal";
import { type Attributes, TuckboxError, UsageError } from "@tuckbox/format";
import { Encoder, encodeText, maxSignatures, toHex, writeAttributes } from "@tuckbox/format/internal";
import { type Commit, signersOf } from "@tuckbox/reader/internal";
import type { CommitNote } from "./draft.js";
import { checkTime } from "./metadata.js";

export interface SignOptions {
  /** Ed25519 private keys that sign the commit. */
  sign?: SigningKey | SigningKey[];
}

export interface ResignOptions extends SignOptions {
  /** Allow a signed archive to end up unsigned. Without this or `sign`, changing one is an error. */
  unsigned?: boolean;
}

/** What a commit says of itself. */
export interface CommitOptions extends SignOptions {
  message?: string;
  /** About the whole archive. A later commit keeps it unless it gives its own. */
  metadata?: Attributes;
  /** A Date, or nanoseconds since 1970; by default when the commit is written. */
  time?: Date | bigint;
}

const longestMessage = 2 ** 20;

export async function loadSigners({ sign }: SignOptions): Promise<Signer[]> {
  const signers = await Promise.all([sign ?? []].flat().map(loadSigner));
  const distinct = [...new Map(signers.map((signer) => [toHex(signer.publicKey), signer])).values()];
  if (distinct.length > maxSignatures) throw new UsageError(`a commit can have ${maxSignatures} signatures`);
  return distinct;
}

/** Checks the options now, before any work is done, and gives the note when its time has come. */
export async function prepareNote(
  options: CommitOptions,
  keptMetadata: Attributes = {},
): Promise<{ signers: Signer[]; make(): CommitNote }> {
  const { message = "", metadata = keptMetadata } = options;
  if (typeof message !== "string" || encodeText(message).length > longestMessage) {
    throw new UsageError(`the message must be a string of at most ${longestMessage} bytes`);
  }
  writeAttributes(new Encoder(), metadata);
  const copy = structuredClone(metadata);
  const timeNs = options.time === undefined ? undefined : checkTime("time", options.time);
  const signers = await loadSigners(options);
  return {
    signers,
    make: () => ({ timeNs: timeNs ?? checkTime("time", new Date()), message, metadata: copy, signers }),
  };
}

/** How the keys that sign a new commit differ from those that signed `last`. */
export async function compareSigners(last: Commit, signers: Signer[]): Promise<{ dropped: string[]; added: string[] }> {
  const before = await signersOf(last);
  const after = signers.map(({ publicKey }) => toHex(publicKey));
  return { dropped: before.filter((key) => !after.includes(key)), added: after.filter((key) => !before.includes(key)) };
}

export function refuseUnsigned(dropped: string[], signers: Signer[], options: ResignOptions): void {
  if (dropped.length === 0 || signers.length > 0 || options.unsigned) return;
  throw new TuckboxError(
    "ERR_SIGNATURE",
    "the archive is signed, and this change would leave it unsigned; sign it too, or allow it to be unsigned",
  );
}
