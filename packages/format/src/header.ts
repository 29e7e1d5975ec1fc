import { equalBytes } from "./bytes.js";
import { type CipherName, cipherIds, formatVersion, headerMagic, nameOf, sizes } from "./constants.js";
import { Decoder } from "./decoder.js";
import { Encoder } from "./encoder.js";
import { FormatError, TuckboxError, UnsupportedVersionError } from "./errors.js";
import { type Crc32, checkCrc } from "./frame.js";
import { checkLimit, type Limits } from "./limits.js";
import { readSlot, type Slot, writeSlot } from "./slot.js";

/** What a writer chooses of a header (FORMAT.md §3). */
export interface HeaderFields {
  cipher: CipherName;
  optionalFlags: number;
  archiveId: Uint8Array;
  commitment: Uint8Array;
  slots: Slot[];
}

export interface Header extends HeaderFields {
  /** All of it, magic to CRC. */
  bytes: Uint8Array;
}

function truncated(): TuckboxError {
  return new TuckboxError("ERR_TRUNCATED", "the archive ends inside its header; it was cut short");
}

/** Tells the length of the header from a file's size and its first 76 bytes (or all, if there are fewer). */
export function decodeHeaderLength(start: Uint8Array, fileSize: number, limits: Limits): number {
  if (!equalBytes(start.subarray(0, 8), headerMagic)) {
    const mangled = equalBytes(start.subarray(1, 4), headerMagic.subarray(1, 4));
    throw new FormatError(
      mangled
        ? "the archive's first bytes are damaged; was it transferred as text?"
        : `not a Tuckbox archive${fileSize === 0 ? ": the file is empty" : ""}`,
    );
  }
  if (start.length < 10) throw truncated();
  const version = new Decoder(start, "header", 8).u16();
  if (version !== formatVersion) throw new UnsupportedVersionError(version, formatVersion);
  if (start.length < sizes.header) throw truncated();
  const length = new Decoder(start, "header", sizes.core).u32();
  if (length < sizes.header + sizes.headerTrailer) throw new FormatError("malformed header: it is too short");
  checkLimit(limits, "headerSize", length);
  if (length > fileSize) throw truncated();
  return length;
}

/** Decodes exactly the bytes that {@link decodeHeaderLength} asked for. The MAC is left to the caller. */
export function decodeHeader(bytes: Uint8Array, limits: Limits, crc32: Crc32): Header {
  checkCrc(bytes, "the header", crc32);
  const from = new Decoder(bytes, "header", 10, bytes.length - sizes.headerTrailer);
  const cipherId = from.u8();
  const reserved = from.u8();
  const requiredFlags = from.u32();
  if (requiredFlags !== 0) {
    const flags = `0x${requiredFlags.toString(16)}`;
    throw new TuckboxError("ERR_UNSUPPORTED", `the archive needs unknown features (flags ${flags}); upgrade Tuckbox`);
  }
  const cipher = nameOf(cipherIds, cipherId);
  if (!cipher) throw new TuckboxError("ERR_UNSUPPORTED", `the archive has unknown cipher ${cipherId}; upgrade Tuckbox`);
  if (reserved !== 0) from.fail("a reserved byte is not 0");
  const optionalFlags = from.u32();
  const archiveId = from.bytes(16);
  const commitment = from.bytes(32);
  from.skip(4);
  const slotCount = from.u32();
  checkLimit(limits, "slots", slotCount);
  const slots: Slot[] = [];
  while (slots.length < slotCount) slots.push(readSlot(from));
  from.finish();
  if ((cipher === "none") !== (slotCount === 0)) from.fail(`it has ${slotCount} key slots with cipher ${cipher}`);
  return { cipher, optionalFlags, archiveId, commitment, slots, bytes };
}

export function encodeHeader(fields: HeaderFields, mac: (bytes: Uint8Array) => Uint8Array, crc32: Crc32): Header {
  const slots = new Encoder();
  for (const slot of fields.slots) writeSlot(slots, slot);
  const to = new Encoder().bytes(headerMagic).u16(formatVersion).u8(cipherIds[fields.cipher]).u8(0);
  to.u32(0).u32(fields.optionalFlags).bytes(fields.archiveId).bytes(fields.commitment);
  to.u32(sizes.header + slots.length + sizes.headerTrailer);
  to.u32(fields.slots.length).bytes(slots.view());
  to.bytes(mac(to.view()));
  to.u32(crc32(to.view()));
  return { ...fields, bytes: to.view() };
}
