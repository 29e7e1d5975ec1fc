import type { ByteRange } from "@tuckbox/format";
import { frameOverhead } from "@tuckbox/format/internal";
import { endOf, lengthOf } from "./ranges.js";

/** What each parity frame says of its group (PARITY.md §2). Offsets count from the end of the header. */
export interface Group {
  archiveId: Uint8Array;
  versionOffset: number;
  skippedLength: number;
  runOffset: number;
  commitLength: number;
  headerRoom: number;
  headerLength: number;
  shardSize: number;
  stripes: number;
  rows: number;
  spans: ByteRange[];
}

export type Shape = Pick<Group, "shardSize" | "stripes" | "rows">;

export const descriptorSize = 64;
export const spanSize = 16;
export const checksumSize = 4;

/** A stretch of the log, or with a negative offset of the header, and where it lies in the group's message. */
interface Piece extends ByteRange {
  at: number;
}

/** What follows from a group's fields. */
export interface Layout {
  /** Data shards before the commit's. */
  bodyShards: number;
  /** Data shards in each stripe. */
  columns: number;
  frameLength: number;
  /** The parity frames. */
  run: ByteRange;
  /** Of the run, or of the commit if the group has one. */
  end: number;
  /** The protected bytes. The rest of the message is zeros. */
  pieces: Piece[];
}

export function layoutOf(group: Group): Layout {
  const { headerRoom, shardSize, stripes, rows, spans, commitLength } = group;
  const bodyShards = Math.ceil((headerRoom + lengthOf(spans)) / shardSize);
  const columns = Math.ceil((bodyShards + Math.ceil(commitLength / shardSize)) / stripes);
  const frameLength = frameOverhead + descriptorSize + spans.length * spanSize + columns * checksumSize + shardSize;
  const run = { offset: group.runOffset, length: stripes * rows * frameLength };

  const header = Math.min(group.headerLength, headerRoom);
  const pieces = [{ offset: -header, length: header, at: headerRoom - header }];
  let at = headerRoom;
  for (const span of spans) {
    pieces.push({ ...span, at });
    at += span.length;
  }
  pieces.push({ offset: endOf(run), length: commitLength, at: bodyShards * shardSize });
  const end = endOf(run) + commitLength;
  return { bodyShards, columns, frameLength, run, end, pieces: pieces.filter((piece) => piece.length > 0) };
}

/** Where in its run a parity shard stands. Stripes take their turns through data, parity and commit without a break. */
export function frameIndex(group: Group, layout: Layout, stripe: number, row: number): number {
  const { stripes } = group;
  return row * stripes + ((stripe + stripes - (layout.bodyShards % stripes)) % stripes);
}

/** The limits of PARITY.md §5, which bound the memory and the time that a group can ask for. */
export function isSound(group: Group): boolean {
  const { shardSize, stripes, rows, spans, headerRoom, headerLength } = group;
  if (shardSize < 512 || shardSize > 2 ** 16 || shardSize % 16 !== 0) return false;
  if (stripes === 0 || rows === 0 || rows > 32 || spans.length > 16) return false;
  if (group.skippedLength > group.versionOffset || group.runOffset > 2 ** 52) return false;
  if ((headerRoom === 0) !== (headerLength === 0) || (headerRoom > 0 && group.versionOffset > 0)) return false;
  let end = group.versionOffset;
  for (const span of spans) {
    if (span.offset < end || span.length === 0) return false;
    end = endOf(span);
  }
  const { columns } = layoutOf(group);
  const fits = Math.max(columns, rows) * stripes * shardSize <= 2 ** 26;
  return end <= group.runOffset && columns > 0 && columns + rows <= 256 && fits;
}

/** Shapes a group whose message has `length` bytes, so that it has at least `parity` bytes of parity. */
export function chooseShape(length: number, parity: number): Shape {
  const ratio = parity / length;
  // Each row costs one multiplication a byte, and eight leave scattered damage little chance to gather in a stripe.
  const rows = Math.max(1, Math.min(8, Math.floor(240 * ratio)));
  const columns = Math.max(1, Math.min(254 - rows, Math.floor(rows / ratio + 1e-6)));
  const stripes = Math.max(Math.ceil(length / (columns * 2 ** 14)), Math.ceil(8 / rows));
  const shardSize = Math.max(length / (stripes * columns), parity / (stripes * rows));
  return { rows, stripes, shardSize: Math.min(2 ** 16, Math.ceil(shardSize / 16) * 16) };
}
