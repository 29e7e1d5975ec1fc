import { crc32, hmacSha256, type Signer, sha256, verifySignature } from "@tuckbox/crypto/internal";
import { EncryptionError, FormatError, type Limits } from "@tuckbox/format";
import {
  checkFrame,
  concatBytes,
  decodeFooter,
  Encoder,
  encodeFooterStart,
  encodeText,
  equalBytes,
  footerMagic,
  frameOverhead,
  labels,
  maxSignatures,
  sizes,
} from "@tuckbox/format/internal";
import type { BlockCoder, Plain } from "./block.js";

/** What ties a commit frame to its archive. */
export interface CommitContext {
  coder: BlockCoder;
  /** The header's first 68 bytes. */
  core: Uint8Array;
  commitKey: Uint8Array;
}

export interface OpenedCommit {
  body: Uint8Array;
  /** The keys that claim to have signed. Nothing is verified until `isSignedBy` is asked. */
  publicKeys: Uint8Array[];
  isSignedBy(publicKey: Uint8Array): Promise<boolean>;
}

/** `signed` of FORMAT.md §7. */
function signedMessage(core: Uint8Array, offset: number, headerAndBlock: Uint8Array): Uint8Array {
  return new Encoder().bytes(encodeText(labels.signature)).bytes(core).u64(offset).bytes(sha256(headerAndBlock)).view();
}

function trailerLength(signatureCount: number): number {
  return signatureCount * sizes.signature + sizes.footer;
}

export function commitFrameLength(plain: Plain, signers: readonly Signer[]): number {
  return frameOverhead + plain.length + trailerLength(signers.length);
}

export async function sealCommit(
  { coder, core, commitKey }: CommitContext,
  plain: Plain,
  nonce: Uint8Array,
  offset: number,
  signers: readonly Signer[],
): Promise<Uint8Array> {
  const to = new Encoder().bytes(concatBytes(await coder.seal("commit", plain, nonce, trailerLength(signers.length))));
  const message = signedMessage(core, offset, to.view());
  for (const signer of signers) to.bytes(signer.publicKey).bytes(await signer.sign(message));
  to.bytes(encodeFooterStart({ archiveId: coder.suite.archiveId, offset, signatureCount: signers.length }));
  to.bytes(hmacSha256(commitKey, core, to.view())).bytes(footerMagic);
  return to.u32(crc32(to.view())).view();
}

/** Authenticates and opens the commit frame that was read at `offset` (rules C4 to C6). */
export async function openCommit(
  { coder, core, commitKey }: CommitContext,
  frame: Uint8Array,
  offset: number,
  limits: Limits,
): Promise<OpenedCommit> {
  const footer = checkFrame(frame, "commit").length >= sizes.footer ? decodeFooter(frame) : undefined;
  if (footer?.offset !== offset || !equalBytes(footer.archiveId, coder.suite.archiveId)) {
    throw new FormatError("malformed commit: its footer is not that of this archive and place");
  }
  const covered = frame.subarray(0, -(footer.mac.length + footerMagic.length + sizes.crc));
  if (!equalBytes(hmacSha256(commitKey, core, covered), footer.mac)) throw new EncryptionError("ERR_AUTHENTICATION");
  const end = frame.length - sizes.crc - trailerLength(footer.signatureCount);
  if (footer.signatureCount > maxSignatures || end < sizes.frameHeader) {
    throw new FormatError("malformed commit: it has too many signatures");
  }
  const signatures = Array.from({ length: footer.signatureCount }, (_, i) => {
    const at = end + i * sizes.signature;
    return {
      key: new Uint8Array(frame.subarray(at, at + 32)),
      value: new Uint8Array(frame.subarray(at + 32, at + 96)),
    };
  });
  const message = signedMessage(core, offset, frame.subarray(0, end));
  return {
    body: (await coder.open(frame, "commit", limits, end)).content,
    publicKeys: signatures.map(({ key }) => key),
    async isSignedBy(publicKey: Uint8Array): Promise<boolean> {
      for (const { key, value } of signatures) {
        if (equalBytes(key, publicKey) && (await verifySignature(key, message, value))) return true;
      }
      return false;
    },
  };
}
