import { createCipheriv, createHash } from "node:crypto";
import { crc32 } from "node:zlib";
import { concatBytes, encodeFooterStart, encodeFrameHeader, encodeHeader, footerMagic } from "@tuckbox/format/internal";
import { repairArchive } from "@tuckbox/parity";
import { createParityEncoder } from "@tuckbox/parity/internal";
import { MemorySink } from "@tuckbox/storage";

// Parity never looks inside a block, so these archives have real headers, frames and footers around noise.

export function noise(length, seed = 0) {
  const key = createHash("sha256").update(String(seed)).digest();
  return createCipheriv("aes-256-ctr", key, Buffer.alloc(16)).update(Buffer.alloc(length));
}

function withCrc(bytes) {
  const crc = Buffer.alloc(4);
  crc.writeUInt32LE(crc32(bytes));
  return Buffer.concat([bytes, crc]);
}

export function frame(kind, payload) {
  return withCrc(Buffer.concat([encodeFrameHeader(kind, 0, payload.length), payload]));
}

export const archiveId = new Uint8Array(16);

export function header(...bodies) {
  const slots = bodies.map((body) => ({ type: "age", body }));
  const fields = { cipher: "aes-256-gcm", optionalFlags: 0, archiveId, commitment: noise(32), slots };
  return Buffer.from(encodeHeader(fields, () => noise(32, 1), crc32).bytes);
}

export const firstHeader = header(noise(200, "slot"));

export function payloads(total, each = 50_000, seed = 0) {
  const bytes = noise(total, seed);
  return Array.from({ length: Math.ceil(total / each) }, (_, i) => bytes.subarray(i * each, (i + 1) * each));
}

/** Adds a version to `file`, whose last `skipped` bytes are torn. */
export async function append(file, blocks, { parity = 50, skipped = 0, commitLength = 400 } = {}) {
  const headerLength = file.readUInt32LE(68);
  let offset = file.length - headerLength;
  const start = file.subarray(0, headerLength);
  const encoder = parity ? await createParityEncoder(parity, start, archiveId, offset, skipped) : undefined;
  const parts = [file];
  for (const block of blocks) {
    const data = frame(1, block);
    for (const part of [data, ...(encoder?.push([data.subarray(0, 7), data.subarray(7)]) ?? [])]) {
      parts.push(part);
      offset += part.length;
    }
  }
  offset += encoder?.closingLength(commitLength) ?? 0;
  const footer = [encodeFooterStart({ archiveId, offset, signatureCount: 0 }), noise(32), footerMagic];
  const commit = frame(3, concatBytes([noise(commitLength - 88, offset), ...footer]));
  return Buffer.concat([...parts, ...(encoder?.close(commit) ?? []), commit]);
}

export function zeroed(file, start, length) {
  return Buffer.from(file).fill(0, start, Math.min(start + length, file.length));
}

export function flipped(file, ...positions) {
  const copy = Buffer.from(file);
  for (const position of positions) copy[position] ^= 1 << (position % 8);
  return copy;
}

export async function repair(file, options) {
  const sink = new MemorySink();
  const report = await repairArchive(file, sink, options);
  return { ...report, output: Buffer.from(sink.bytes().buffer) };
}

/** The frames of an undamaged file. */
export function framesOf(file) {
  const frames = [];
  for (let at = file.readUInt32LE(68); at < file.length; ) {
    const length = file.readUInt32LE(at + 8) + 20;
    frames.push({ at, kind: file[at + 4], bytes: file.subarray(at, at + length) });
    at += length;
  }
  return frames;
}
