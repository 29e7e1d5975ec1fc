export const formatVersion = 1;

export const headerMagic: Uint8Array = Uint8Array.of(0x89, 0x54, 0x4b, 0x42, 0x0d, 0x0a, 0x1a, 0x0a);
export const syncMarker: Uint8Array = Uint8Array.of(0xf7, 0x54, 0x4b, 0x46);
export const footerMagic: Uint8Array = Uint8Array.of(0xf7, 0x54, 0x4b, 0x43, 0x4d, 0x49, 0x54, 0x0a);

/** The lengths of the fixed structures, in bytes. */
export const sizes = {
  core: 68,
  header: 76,
  headerTrailer: 36,
  frameHeader: 16,
  crc: 4,
  blockHeader: 16,
  nonce: 12,
  tag: 16,
  signature: 96,
  footer: 68,
} as const;

export const maxInlineExtents = 32;
export const maxSignatures = 64;

export const labels = {
  commitment: "tuckbox v1 commitment",
  header: "tuckbox v1 header",
  commit: "tuckbox v1 commit",
  block: "tuckbox v1 block",
  slot: "tuckbox v1 slot",
  signature: "tuckbox v1 signature",
} as const;

export const cipherIds = { none: 0, "aes-256-gcm": 1, "chacha20-poly1305": 2 } as const;
export const codecIds = { none: 0, zstd: 1, lz4: 2, deflate: 3, brotli: 4, snappy: 5 } as const;
export const slotTypeIds = { key: 1, argon2id: 2, pbkdf2: 3, age: 4 } as const;
export const frameKinds = { data: 1, page: 2, commit: 3, parity: 4 } as const;
export const tableIds = { entries: 1, blocks: 2, chunks: 3, volumes: 4, extents: 5 } as const;
export const entryTypeIds = { file: 1, directory: 2, symlink: 3 } as const;
export const attributeTypeIds = { string: 1, integer: 2, boolean: 3, bytes: 4 } as const;

export type CipherName = keyof typeof cipherIds;
export type CodecName = keyof typeof codecIds;
export type TableName = keyof typeof tableIds;
export type EntryType = keyof typeof entryTypeIds;
/** The kinds of frame that hold a block. */
export type BlockKind = "data" | "page" | "commit";

/** Looks a number up in one of the tables above. */
export function nameOf<Name extends string>(ids: Record<Name, number>, id: number): Name | undefined {
  for (const name in ids) if (ids[name] === id) return name;
  return undefined;
}
