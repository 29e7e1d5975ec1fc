// The test decoder's header, keys, frames and commits (FORMAT.md §3 to §7).
import { createDecipheriv, createHash, createHmac, createPublicKey, hkdfSync, pbkdf2Sync, verify } from "node:crypto";
import { brotliDecompressSync, crc32, inflateRawSync } from "node:zlib";
import { argon2id } from "@noble/hashes/argon2.js";
import { decompress as unzstd } from "fzstd";
import { Cursor, layout, need, skippedRules, struct } from "./fields.js";

export const sha256 = (...parts) => createHash("sha256").update(Buffer.concat(parts)).digest();
export const crcHolds = (bytes) => crc32(bytes.subarray(0, -4)) === bytes.readUInt32LE(bytes.length - 4);
export const is = (bytes, constant) => bytes.toString("hex") === layout.constants[constant];
const hmac = (key, ...parts) => createHmac("sha256", key).update(Buffer.concat(parts)).digest();
const hkdf = (key, salt, label) => Buffer.from(hkdfSync("sha256", key, salt, layout.labels[label], 32));
const DECODERS = { 0: (body) => body, 1: unzstd, 3: inflateRawSync, 4: brotliDecompressSync };
const SLOTS = { 1: ["keySlot", 76], 2: ["argon2idSlot", 88], 3: ["pbkdf2Slot", 80] };

export function attempt(action) {
  try {
    return action();
  } catch {
    return undefined;
  }
}

function unseal(cipher, key, sealed, ad, checkTag = true) {
  const opener = createDecipheriv(cipher, key, sealed.subarray(0, 12), { authTagLength: 16 });
  const plain = opener.setAAD(ad).setAuthTag(sealed.subarray(-16)).update(sealed.subarray(12, -16));
  return attempt(() => opener.final()) || !checkTag ? plain : undefined;
}

export class Log {
  constructor(file, options, isVolume) {
    const { limits } = options;
    need("H1", is(file.subarray(0, 8), "headerMagic"));
    need("H2", file.length < 10 || file.readUInt16LE(8) === 1);
    need("H3", file.length >= 76);
    const header = struct("header", file);
    need("H4", header.headerLength >= 112);
    need("L1", header.headerLength <= limits.headerSize);
    need("H3", header.headerLength <= file.length);
    const bytes = file.subarray(0, header.headerLength);
    need("H5", crcHolds(bytes));
    need("H6", header.requiredFlags === 0);
    need("H8", header.cipher <= 2);
    need("H9", header.reserved === 0);
    need("L2", header.slotCount <= limits.slots);
    const slots = readSlots(bytes.subarray(76, -36), header.slotCount);
    need("H11", (header.cipher === 0) === (slots.length === 0));

    const hasCredential = options.key.length + options.password.length > 0;
    need("K5", header.cipher === 0 || hasCredential);
    need("K6", header.cipher > 0 || !hasCredential || isVolume);
    const fits = (key) => key && hkdf(key, header.archiveId, "commitment").equals(header.commitment);
    const master = header.cipher ? unlock(slots, options, fits) : Buffer.alloc(32);
    need(header.cipher ? "K7" : "K9", fits(master));
    this.key = (label) => hkdf(master, header.archiveId, label);
    need(header.cipher ? "K8" : "K9", hmac(this.key("header"), bytes.subarray(0, -36)).equals(bytes.subarray(-36, -4)));
    Object.assign(this, { limits, header, core: bytes.subarray(0, 68), bytes: file.subarray(bytes.length) });
  }

  sizeLimit(kind) {
    return kind === 1 ? this.limits.blockSize : this.limits.pageSize;
  }

  frame({ offset, length, hash }, kind, before) {
    need("F1", length >= 20 && offset + length <= before);
    need("L4", length <= Math.floor(this.sizeLimit(kind) * 1.125) + 65536);
    const frame = this.bytes.subarray(offset, offset + length);
    need("F2", sha256(frame).equals(hash));
    const header = struct("frameHeader", frame);
    need("F3", is(header.sync, "syncMarker") && header.reserved === 0);
    need("F4", header.kind === kind);
    need("F5", header.length === BigInt(length - 20));
    return frame;
  }

  block(frame, after = 0, expected = { position: 0 }) {
    const { kind, codec } = struct("frameHeader", frame);
    need("B1", codec <= 5);
    let plain = frame.subarray(16, -4 - after);
    const { cipher, archiveId } = this.header;
    need("B2", plain.length >= (cipher ? 44 : 16));
    const ad = Buffer.concat([archiveId, frame.subarray(0, 16)]);
    if (cipher)
      plain = unseal(Object.keys(layout.enums.cipher)[cipher], this.key("block"), plain, ad, !skippedRules.has("B3"));
    need("B3", plain);
    const { position, length, storedLength } = struct("blockHeader", plain);
    need("B4", length > 0 && storedLength > 0 && 16 + storedLength <= plain.length);
    need("B5", codec ? storedLength < length : storedLength === length);
    need(kind === 1 ? "L5" : "L6", length <= this.sizeLimit(kind));
    need("L7", length <= this.limits.expansion * frame.length);
    need("B6", !plain.subarray(16 + storedLength).some(Boolean));
    need("B7", position === BigInt(expected.position) && length === (expected.length ?? length));
    const content = attempt(() => Buffer.from(DECODERS[codec](plain.subarray(16, 16 + storedLength))));
    need("B8", content?.length === length);
    return content;
  }

  newestCommit() {
    for (let end = this.bytes.length; end >= 88; end--) {
      if (this.bytes[end - 12] !== 0xf7) continue;
      const footer = struct("footer", this.bytes.subarray(end - 72));
      const offset = Number(footer.offset);
      if (!is(footer.magic, "footerMagic") || !footer.archiveId.equals(this.header.archiveId) || offset > end - 88)
        continue;
      const frame = this.bytes.subarray(offset, end);
      const { sync, kind, length } = struct("frameHeader", frame);
      if (!is(sync, "syncMarker") || kind !== 3 || length !== BigInt(frame.length - 20) || !crcHolds(frame)) continue;
      return this.commit({ offset, length: frame.length, hash: sha256(frame) }, end);
    }
    need("C1", false);
  }

  commit(reference, before) {
    const frame = this.frame(reference, 3, before);
    need("C5", frame.length >= 88);
    const { archiveId, offset, signatureCount, mac, magic } = struct("footer", frame.subarray(-72));
    need(
      "C5",
      is(magic, "footerMagic") && archiveId.equals(this.header.archiveId) && offset === BigInt(reference.offset),
    );
    need("C4", hmac(this.key("commit"), this.core, frame.subarray(0, -44)).equals(mac));
    const after = 68 + 96 * signatureCount;
    need("C6", signatureCount <= 64 && after <= frame.length - 20);
    const cursor = new Cursor(this.block(frame, after), this.limits);
    const commit = cursor.end(cursor.record("commit"));
    need("C7", commit.number > 0);
    need("C8", (commit.blocks.count === 0) === (commit.contentLength === 0));

    const signatures = new Cursor(frame.subarray(-4 - after));
    const signedBy = (trusted) => {
      const label = Buffer.from(layout.labels.signature);
      const signed = Buffer.concat([label, this.core, frame.subarray(-56, -48), sha256(frame.subarray(0, -4 - after))]);
      return Array.from({ length: signatureCount }, () => signatures.record("signature")).some(
        ({ publicKey, signature }) => {
          const key = { kty: "OKP", crv: "Ed25519", x: publicKey.toString("base64url") };
          return (
            trusted.some((bytes) => bytes.equals(publicKey)) &&
            verify(null, signed, createPublicKey({ key, format: "jwk" }), signature)
          );
        },
      );
    };
    return { ...commit, ...reference, signedBy };
  }

  previous(commit) {
    const older = this.commit(commit.previous, commit.offset);
    need("C7", older.number === commit.number - 1);
    return older;
  }
}

function readSlots(bytes, count) {
  const slots = [];
  let at = 0;
  while (slots.length < count) {
    need("H10", at + 5 <= bytes.length);
    const { type, length } = struct("slot", bytes.subarray(at));
    at += 5 + length;
    slots.push({ type, body: bytes.subarray(at - length, at) });
  }
  need("H10", at === bytes.length);
  return slots.map(({ type, body }) => {
    if (!SLOTS[type]) return {};
    need("K1", body.length === SLOTS[type][1]);
    const slot = { type, ...struct(SLOTS[type][0], body) };
    need(
      "K2",
      slot.passes !== 0 && slot.rounds !== 0 && !(slot.lanes < 1 || slot.lanes > 255 || slot.memory < 8 * slot.lanes),
    );
    return slot;
  });
}

function unlock(slots, { key, password, limits }, fits) {
  const open = (slot, slotKey) => unseal("aes-256-gcm", slotKey, slot.wrapped, Buffer.from(layout.labels.slot));
  const keySlots = slots.filter(({ type }) => type === 1);
  const found = keySlots.flatMap((slot) => key.map((k) => open(slot, hkdf(k, slot.salt, "slot")))).find(fits);
  if (found || password.length === 0) return found;
  const costly = slots.filter(({ type }) => type > 1);
  const cost = costly.reduce((sum, slot) => sum + (slot.rounds ?? slot.memory * slot.passes), 0);
  need("L3", cost <= limits.kdfCost && !costly.some(({ memory }) => memory * 1024 > limits.kdfMemory));
  for (const slot of costly) {
    for (const typed of password) {
      const [text, salt] = [typed.toString().normalize("NFC"), slot.salt.toString("hex")];
      const slotKey = slot.rounds
        ? pbkdf2Sync(text, salt, slot.rounds, 32, "sha256")
        : argon2id(text, salt, { m: slot.memory, t: slot.passes, p: slot.lanes });
      const master = open(slot, slotKey);
      if (fits(master)) return master;
    }
  }
}
