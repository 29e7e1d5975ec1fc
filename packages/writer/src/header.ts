import { BlockCoder, type CommitContext } from "@tuckbox/block/internal";
import { crc32, deriveKeys, hmacSha256, type Unlocked, wipe } from "@tuckbox/crypto/internal";
import type { CipherName } from "@tuckbox/format";
import { encodeHeader, type Header, type HeaderFields, type Slot, sizes } from "@tuckbox/format/internal";

/** An archive's header and the keys that go with it. A reader's `Log` is one too. */
export interface Keyed extends CommitContext {
  header: Header;
  unlocked: Unlocked;
}

export function sealHeader(fields: HeaderFields, { keys }: Unlocked): Header {
  return encodeHeader(fields, (bytes) => hmacSha256(keys.headerKey, bytes), crc32);
}

/** Makes the header of a new archive. It takes over `masterKey`. */
export async function createHeader(
  cipher: CipherName,
  archiveId: Uint8Array,
  masterKey: Uint8Array,
  slots: Slot[],
): Promise<Keyed> {
  const keys = deriveKeys(masterKey, archiveId);
  const unlocked = { masterKey, keys, slot: undefined };
  const header = sealHeader({ cipher, optionalFlags: 0, archiveId, commitment: keys.commitment, slots }, unlocked);
  const coder = await BlockCoder.create({ cipher, archiveId, blockKey: keys.blockKey });
  return { header, unlocked, coder, core: header.bytes.subarray(0, sizes.core), commitKey: keys.commitKey };
}

export function wipeKeys({ unlocked: { masterKey, keys } }: Keyed): void {
  wipe(masterKey, keys.headerKey, keys.commitKey, keys.blockKey);
}
