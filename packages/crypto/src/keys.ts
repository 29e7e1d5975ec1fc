import { labels } from "@tuckbox/format/internal";
import { primitives } from "#primitives";

/** The working keys of FORMAT.md §4. */
export interface ArchiveKeys {
  commitment: Uint8Array;
  headerKey: Uint8Array;
  commitKey: Uint8Array;
  blockKey: Uint8Array;
}

export const keyLength = 32;

export function utf8(text: string): Uint8Array {
  return new TextEncoder().encode(text);
}

export function deriveKeys(masterKey: Uint8Array, archiveId: Uint8Array): ArchiveKeys {
  const derive = (label: string): Uint8Array => primitives.hkdf(masterKey, archiveId, utf8(label));
  return {
    commitment: derive(labels.commitment),
    headerKey: derive(labels.header),
    commitKey: derive(labels.commit),
    blockKey: derive(labels.block),
  };
}

/** A random 32-byte key. */
export function generateKey(): Uint8Array {
  return primitives.randomBytes(keyLength);
}
