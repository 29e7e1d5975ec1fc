import { crc32 } from "node:zlib";
import { compress } from "./codecs.js";
import { EMPTY, encode, encodeUpTo, type Fields, joinNamed } from "./encoding.js";
import { hkdf, hmac, makeSlot, Random, type Slot, seal, sha256 } from "./keys.js";
import type { InputSlot } from "./manifest.js";
import type { Signer } from "./signatures.js";
import { constant, enumValue, label, layout } from "./spec.js";

export type Reference = { offset: number; length: number; hash: Buffer };
export type Edit = (bytes: Buffer) => Buffer;

export interface LogOptions {
  seed: Buffer;
  cipher: string;
  slots: InputSlot[];
  codec: string;
  pad: boolean;
  archiveId?: Buffer;
  masterKey?: Buffer;
}

/** Departures from a well-made frame. Whatever is computed later (tag, MAC, CRC, hash) covers them. */
export interface FrameChange {
  content?: Edit;
  /** Used whether or not it makes the content shorter. */
  codec?: string;
  body?: Edit;
  blockHeader?: Fields;
  padding?: Buffer;
  /** Pads the block so that the whole frame is this long. */
  frameLength?: number;
  ad?: Edit;
  /** Must keep the length; `blockLength` cuts the block. */
  block?: Edit;
  blockLength?: number;
  frameHeader?: Fields;
  signers?: Signer[];
  footer?: Fields;
  crc?: number;
  /** Applied after the reference is taken, so the hash does not cover it. The CRC does. */
  damage?: Edit;
  reference?: Partial<Reference>;
}

export interface Frame {
  kind: string;
  offset: number;
  bytes: Buffer;
  plain: Buffer;
  nonce?: Buffer;
  ad?: Buffer;
  signed?: Buffer;
}

const FRAME_OVERHEAD = 20;
const BLOCK_HEADER = 16;
const SEAL_OVERHEAD = 28;
const FOOTER = 68;
const SIGNATURE = 96;

/** A header and the frames behind it (FORMAT.md §3 to §7). */
export class Log {
  readonly random: Random;
  readonly archiveId: Buffer;
  readonly keys: Record<"masterKey" | "commitment" | "headerKey" | "commitKey" | "blockKey", Buffer>;
  slots: Slot[];
  /** Replaces fields of `header` and `headerTrailer`. Set those of the core before the first commit. */
  headerFields: Fields = {};
  /** Bytes between the slots and the trailer. */
  slack: Buffer = EMPTY;
  /** The frames that hold a block. */
  readonly frames: Frame[] = [];
  readonly codecsUsed = new Set<string>();
  /** Where the next byte goes. */
  offset = 0;
  readonly #pieces: Buffer[] = [];

  constructor(readonly options: LogOptions) {
    this.random = new Random(options.seed);
    this.archiveId = options.archiveId ?? this.random.take(16);
    const masterKey = options.masterKey ?? (this.sealed ? this.random.take(32) : Buffer.alloc(32));
    const derive = (name: string): Buffer => hkdf(masterKey, this.archiveId, name);
    this.keys = {
      masterKey,
      commitment: derive("commitment"),
      headerKey: derive("header"),
      commitKey: derive("commit"),
      blockKey: derive("block"),
    };
    this.slots = options.slots.map((slot) => makeSlot(slot, masterKey, this.random));
  }

  get sealed(): boolean {
    return this.options.cipher !== "none";
  }

  header(): Buffer {
    const slots = this.slots.map(({ type, body, length }) =>
      joinNamed({ "": encode("slot", { type, length: length ?? body.length }), body }),
    );
    const slotBytes = joinNamed({ ...Object.fromEntries(slots.map((slot, i) => [`[${i}]`, slot])), slack: this.slack });
    const start = encode("header", {
      magic: constant("headerMagic"),
      version: layout.version,
      cipher: enumValue("cipher", this.options.cipher),
      reserved: 0,
      requiredFlags: 0,
      optionalFlags: 0,
      archiveId: this.archiveId,
      commitment: this.keys.commitment,
      headerLength: 112 + slotBytes.length,
      slotCount: slots.length,
      ...this.headerFields,
    });
    const mac = (this.headerFields.mac as Buffer | undefined) ?? hmac(this.keys.headerKey, start, slotBytes);
    const crc = this.headerFields.crc ?? crc32(Buffer.concat([start, slotBytes, mac]));
    return joinNamed({ "": start, slots: slotBytes, trailer: encode("headerTrailer", { mac, crc }) });
  }

  bytes(): Buffer {
    return Buffer.concat([this.header(), ...this.#pieces]);
  }

  /** Appends bytes as they are. */
  append(bytes: Buffer): Reference {
    const reference = { offset: this.offset, length: bytes.length, hash: sha256(bytes) };
    this.#pieces.push(bytes);
    this.offset += bytes.length;
    return reference;
  }

  /** Appends a frame whose payload is not a block. */
  opaque(kind: number, payload: Buffer, change: FrameChange = {}): Reference {
    return this.append(withCrc({ header: frameHeader(kind, "none", payload.length, change), payload }, change.crc));
  }

  /** Appends a data, page or commit frame. */
  write(kind: string, content: Buffer, position: number, change: FrameChange = {}): Reference {
    const frame = this.build(kind, content, position, change);
    this.frames.push(frame);
    const stored = change.damage ? withCrc({ rest: change.damage(frame.bytes.subarray(0, -4)) }) : frame.bytes;
    return { ...this.append(stored), hash: sha256(frame.bytes), ...change.reference };
  }

  /** Makes the frame that `write` would append. */
  build(kind: string, content: Buffer, position: number, change: FrameChange = {}): Frame {
    const after = kind === "commit" ? FOOTER + SIGNATURE * (change.signers?.length ?? 0) : 0;
    const sealing = this.sealed ? SEAL_OVERHEAD : 0;
    const { codec, plain } = this.#plain(content, position, FRAME_OVERHEAD + sealing + after, change);
    const blockLength = change.blockLength ?? plain.length + sealing;
    const header = frameHeader(enumValue("frameKind", kind), codec, blockLength + after, change);
    const frame: Frame = { kind, offset: this.offset, plain, bytes: EMPTY };

    let block = plain;
    if (this.sealed) {
      frame.nonce = this.random.take(12);
      frame.ad = edited(Buffer.concat([this.archiveId, header]), change.ad);
      block = seal(this.options.cipher, this.keys.blockKey, frame.nonce, plain, frame.ad);
    }
    block = edited(block, change.block);
    if (blockLength < block.length) block = block.subarray(0, blockLength);
    const ending = kind === "commit" ? this.#commitEnding(frame, header, block, change) : {};
    frame.bytes = withCrc({ frameHeader: header, block, ...ending }, change.crc);
    return frame;
  }

  #plain(original: Buffer, position: number, overhead: number, change: FrameChange): { codec: string; plain: Buffer } {
    const content = edited(original, change.content);
    let codec = change.codec ?? this.options.codec;
    let body = compress(codec, content);
    if (!change.codec && body.length >= content.length) [codec, body] = ["none", content];
    if (codec !== "none") this.codecsUsed.add(codec);
    body = edited(body, change.body);

    const length = BLOCK_HEADER + body.length;
    let padded = Math.max(length, Math.ceil(content.length / layout.limits.expansion) - overhead);
    if (this.options.pad) padded = padme(padded);
    if (change.frameLength) padded = change.frameLength - overhead;
    const fields = { position, length: content.length, storedLength: body.length, ...change.blockHeader };
    const padding = change.padding ?? Buffer.alloc(padded - length);
    return { codec, plain: joinNamed({ blockHeader: encode("blockHeader", fields), "": body, padding }) };
  }

  #commitEnding(frame: Frame, header: Buffer, block: Buffer, change: FrameChange): Record<string, Buffer> {
    const core = this.header().subarray(0, layout.coreLength);
    const signers = change.signers ?? [];
    const signed = Buffer.concat([label("signature"), core, encode("u64", this.offset), sha256(header, block)]);
    if (signers.length > 0) frame.signed = signed;
    const signatures = Buffer.concat(signers.map((signer) => encode("signature", signer.sign(signed))));
    const fields: Fields = {
      archiveId: this.archiveId,
      offset: this.offset,
      signatureCount: signers.length,
      magic: constant("footerMagic"),
      ...change.footer,
    };
    fields.mac ??= hmac(this.keys.commitKey, core, header, block, signatures, encodeUpTo("footer", "mac", fields));
    return { signatures, footer: encode("footer", fields) };
  }
}

function edited(bytes: Buffer, edit: Edit | undefined): Buffer {
  return edit ? edit(bytes) : bytes;
}

function frameHeader(kind: number, codec: string, length: number, change: FrameChange): Buffer {
  const fields = { sync: constant("syncMarker"), kind, codec: enumValue("codec", codec), reserved: 0, length };
  return encode("frameHeader", { ...fields, ...change.frameHeader });
}

function withCrc(parts: Record<string, Buffer>, crc?: number): Buffer {
  return joinNamed({ ...parts, crc: encode("u32", crc ?? crc32(Buffer.concat(Object.values(parts)))) });
}

/** FORMAT.md §14. */
function padme(length: number): number {
  const log2 = (n: number): number => 31 - Math.clz32(n);
  const step = 2 ** (log2(length) - log2(log2(length)) - 1);
  return Math.ceil(length / step) * step;
}
