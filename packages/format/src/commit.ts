import { type Attributes, readAttributes, writeAttributes } from "./attributes.js";
import { equalBytes } from "./bytes.js";
import { footerMagic, sizes } from "./constants.js";
import { Decoder } from "./decoder.js";
import { Encoder } from "./encoder.js";
import type { Limits } from "./limits.js";
import { type Reference, type Root, readReference, readRoot, writeReference, writeRoot } from "./reference.js";

/** Advice to the next writer. `codec` and `padding` are the format's numbers; `parity` is in thousandths. */
export interface Settings {
  blockSize: number;
  codec: number;
  level: number;
  padding: number;
  parity: number;
}

/** The `commit` record of FORMAT.md §7. */
export interface CommitRecord {
  number: number;
  timeNs: bigint;
  previous?: Reference;
  skipped?: { length: number; hash: Uint8Array };
  contentLength: number;
  entries: Root;
  blocks: Root;
  chunks: Root;
  volumes: Root;
  blockCount: number;
  entriesWritten: number;
  entriesRemoved: number;
  settings: Settings;
  message: string;
  metadata: Attributes;
  extensions: Attributes;
}

export function decodeCommit(bytes: Uint8Array, limits: Limits): CommitRecord {
  const from = new Decoder(bytes, "commit");
  const number = from.varint();
  if (number === 0) from.fail("its number is 0");
  const timeNs = from.time();
  const previous = number > 1 ? readReference(from) : undefined;
  const skippedLength = from.varint();
  const commit: CommitRecord = {
    number,
    timeNs,
    previous,
    skipped: skippedLength > 0 ? { length: skippedLength, hash: from.bytes(32) } : undefined,
    contentLength: from.varint(),
    entries: readRoot(from),
    blocks: readRoot(from),
    chunks: readRoot(from),
    volumes: readRoot(from),
    blockCount: from.varint(),
    entriesWritten: from.varint(),
    entriesRemoved: from.varint(),
    settings: {
      blockSize: from.varint(),
      codec: from.u8(),
      level: from.svarint(),
      padding: from.u8(),
      parity: from.varint(),
    },
    message: from.text(),
    metadata: readAttributes(from, limits),
    extensions: readAttributes(from, limits),
  };
  from.finish();
  if ((commit.blocks.count === 0) !== (commit.contentLength === 0)) from.fail("its blocks and content length disagree");
  return commit;
}

export function encodeCommit(commit: CommitRecord): Uint8Array {
  const to = new Encoder().varint(commit.number).time(commit.timeNs);
  if (commit.previous) writeReference(to, commit.previous);
  to.varint(commit.skipped?.length ?? 0);
  if (commit.skipped) to.bytes(commit.skipped.hash);
  to.varint(commit.contentLength);
  for (const root of [commit.entries, commit.blocks, commit.chunks, commit.volumes]) writeRoot(to, root);
  to.varint(commit.blockCount).varint(commit.entriesWritten).varint(commit.entriesRemoved);
  const { blockSize, codec, level, padding, parity } = commit.settings;
  to.varint(blockSize).u8(codec).svarint(level).u8(padding).varint(parity).text(commit.message);
  return writeAttributes(writeAttributes(to, commit.metadata), commit.extensions).view();
}

export interface Footer {
  archiveId: Uint8Array;
  offset: number;
  signatureCount: number;
  mac: Uint8Array;
}

/** Decodes the footer of the commit frame that ends where `bytes` ends, or gives `undefined` if none does. */
export function decodeFooter(bytes: Uint8Array): Footer | undefined {
  const start = bytes.length - sizes.footer - sizes.crc;
  if (start < 0) return undefined;
  const from = new Decoder(bytes, "footer", start);
  const footer = { archiveId: from.bytes(16), offset: from.u64(), signatureCount: from.u32(), mac: from.bytes(32) };
  return equalBytes(from.bytes(8), footerMagic) ? footer : undefined;
}

/** The fields of a footer that its MAC covers. The MAC and `footerMagic` follow them. */
export function encodeFooterStart(footer: Omit<Footer, "mac">): Uint8Array {
  return new Encoder().bytes(footer.archiveId).u64(footer.offset).u32(footer.signatureCount).view();
}
