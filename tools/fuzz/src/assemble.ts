import { BlockCoder } from "@tuckbox/block/internal";
import { crc32, deriveKeys, hmacSha256, sha256 } from "@tuckbox/crypto/internal";
import {
  concatBytes,
  Encoder,
  encodeBlockHeader,
  encodeFooterStart,
  encodeFrameHeader,
  footerMagic,
  frameKinds,
  sizes,
  viewOf,
  writeReference,
} from "@tuckbox/format/internal";
import type { Damage, Plan } from "./plan.js";
import { joinPage, splitPage } from "./records.js";

export function indexOf(bytes: Uint8Array, wanted: Uint8Array, start = 0): number {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).indexOf(wanted, start);
}

export function replace(bytes: Uint8Array, at: number, length: number, insert: Uint8Array): Uint8Array {
  return concatBytes([bytes.subarray(0, at), insert, bytes.subarray(at + length)]);
}

type Moves = [label: Uint8Array, reference: Uint8Array][];

function relink(bytes: Uint8Array, moves: Moves): Uint8Array {
  let linked = bytes;
  for (const [label, reference] of moves) {
    for (let at = indexOf(linked, label); at >= 0; at = indexOf(linked, label, at + reference.length)) {
      linked = replace(linked, at, label.length, reference);
    }
  }
  return linked;
}

/** A reference may change its length, and with it the value that holds it. */
function relinkPage(page: Uint8Array, moves: Moves): Uint8Array {
  const needed = moves.filter(([label]) => indexOf(page, label) >= 0);
  const split = needed.length > 0 ? splitPage(page) : undefined;
  if (!split) return relink(page, needed);
  for (const record of split.records) record.value = relink(record.value, needed);
  return joinPage(split);
}

function withCrc(parts: Uint8Array[]): Uint8Array {
  const bytes = concatBytes([...parts, new Uint8Array(sizes.crc)]);
  viewOf(bytes).setUint32(bytes.length - sizes.crc, crc32(bytes.subarray(0, -sizes.crc)), true);
  return bytes;
}

/** Builds the file with right references, tags, MACs and CRCs, whatever is in its parts. Its damage is left out. */
export async function assemble({ header, parts }: Plan): Promise<Uint8Array> {
  if (!header) return concatBytes(parts.map(({ bytes }) => bytes));
  const start = new Uint8Array(Math.max(header.bytes.length, sizes.header));
  start.set(header.bytes);
  viewOf(start).setUint32(sizes.core, start.length + sizes.headerTrailer, true);
  const archiveId = start.slice(20, 36);
  const keys = deriveKeys(header.masterKey, archiveId);
  start.set(keys.commitment, 36);
  const coder = await BlockCoder.create({ cipher: header.cipher, archiveId, blockKey: keys.blockKey });
  const sealing = header.cipher === "none" ? 0 : sizes.nonce + sizes.tag;
  const file = [withCrc([start, hmacSha256(keys.headerKey, start)])];
  const moves: Moves = [];
  let offset = 0;
  for (const { kind, codec, bytes, label, nonce = new Uint8Array(12), signatures = new Uint8Array(0) } of parts) {
    let frame = bytes;
    if (kind === frameKinds.data || kind === frameKinds.page || kind === frameKinds.commit) {
      const block = [bytes];
      if (kind !== frameKinds.data) {
        const content = kind === frameKinds.page ? relinkPage(bytes, moves) : relink(bytes, moves);
        const { length } = content;
        block.splice(0, 1, encodeBlockHeader({ position: 0, length, storedLength: length }), content);
      }
      const plain = concatBytes(block);
      const trailer = kind === frameKinds.commit ? signatures.length + sizes.footer : 0;
      const sealed = await coder.seal(
        kind === frameKinds.data ? "data" : kind === frameKinds.page ? "page" : "commit",
        { codec: codecNames[codec], parts: [plain], length: plain.length + sealing },
        nonce,
        trailer,
      );
      if (kind === frameKinds.commit) {
        const signatureCount = Math.floor(signatures.length / sizes.signature);
        sealed.push(signatures, encodeFooterStart({ archiveId, offset, signatureCount }));
        sealed.push(hmacSha256(keys.commitKey, start.subarray(0, sizes.core), concatBytes(sealed)), footerMagic);
      }
      frame = withCrc(sealed);
    } else if (kind !== 0) frame = withCrc([encodeFrameHeader(kind, codec, bytes.length), bytes]);
    if (label) {
      const reference = writeReference(new Encoder(), { offset, length: frame.length, hash: sha256(frame) }).view();
      if (Buffer.compare(label, reference) !== 0) moves.push([label, reference]);
    }
    file.push(frame);
    offset += frame.length;
  }
  return concatBytes(file);
}

export const codecNames = ["none", "zstd", "lz4", "deflate", "brotli", "snappy"] as const;

export function harm(file: Uint8Array, damage: readonly Damage[]): Uint8Array {
  let bytes: Uint8Array = new Uint8Array(file);
  for (const { how, at: fraction, length } of damage) {
    const at = Math.floor(fraction * bytes.length);
    if (how === "zero") bytes.fill(0, at, at + length);
    else if (how === "flip") bytes[at] ^= 1 << (length % 8);
    else if (how === "cut") bytes = bytes.subarray(0, at);
    else bytes = concatBytes([bytes, bytes.subarray(at, at + length)]);
  }
  return bytes;
}
