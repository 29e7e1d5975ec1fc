import { crc32, sha256 } from "@tuckbox/crypto/internal";
import {
  concatBytes,
  Decoder,
  Encoder,
  encodeFrameHeader,
  equalBytes,
  frameKinds,
  frameOverhead,
  sizes,
} from "@tuckbox/format/internal";
import {
  checksumSize,
  descriptorSize,
  frameIndex,
  type Group,
  isSound,
  type Layout,
  layoutOf,
  spanSize,
} from "./group.js";
import type { Kernel } from "./kernel.js";
import { encodeStripe } from "./reed-solomon.js";

/** No sound parity frame is longer. */
export const maxParityFrame = 2 ** 17;

/** Not a CRC, which would stay the same if one frame in a shard took the place of another, CRC and all. */
export function shardChecksum(shard: Uint8Array): Uint8Array {
  return sha256(shard).subarray(0, checksumSize);
}

/** A parity frame up to its checksums. */
export function encodeFrameStart(group: Group, layout: Layout, index: number): Uint8Array {
  const to = new Encoder(256).bytes(encodeFrameHeader(frameKinds.parity, 0, layout.frameLength - frameOverhead));
  to.bytes(group.archiveId).u64(group.versionOffset).u64(group.skippedLength).u64(group.runOffset);
  to.u32(group.commitLength).u32(group.headerRoom).u32(group.headerLength);
  to.u32(group.shardSize).u16(group.stripes).u8(group.rows).u8(group.spans.length).u32(index);
  for (const span of group.spans) to.u64(span.offset).u64(span.length);
  return to.view();
}

/** The parity frames of one stripe, by row. */
export function encodeFrames(
  kernel: Kernel,
  group: Group,
  layout: Layout,
  stripe: number,
  data: Uint8Array[],
): Uint8Array[] {
  const checksums = concatBytes(data.map(shardChecksum));
  return encodeStripe(kernel, data, group.rows).map((shard, row) => {
    const start = encodeFrameStart(group, layout, frameIndex(group, layout, stripe, row));
    const crc = new Encoder(sizes.crc).u32(crc32(shard, crc32(checksums, crc32(start))));
    return concatBytes([start, checksums, shard, crc.view()]);
  });
}

/** Gives a whole parity frame's group, and the offset at which it claims to stand, unless it breaks a rule. */
export function decodeParityFrame(frame: Uint8Array): { group: Group; offset: number } | undefined {
  if (frame.length < frameOverhead + descriptorSize) return undefined;
  const from = new Decoder(frame, "parity frame", sizes.frameHeader);
  const group: Group = {
    archiveId: new Uint8Array(from.bytes(16)),
    versionOffset: from.u64(),
    skippedLength: from.u64(),
    runOffset: from.u64(),
    commitLength: from.u32(),
    headerRoom: from.u32(),
    headerLength: from.u32(),
    shardSize: from.u32(),
    stripes: from.u16(),
    rows: from.u8(),
    spans: [],
  };
  const spanCount = from.u8();
  const index = from.u32();
  if (from.at + spanCount * spanSize > frame.length) return undefined;
  while (group.spans.length < spanCount) group.spans.push({ offset: from.u64(), length: from.u64() });
  if (!isSound(group) || index >= group.stripes * group.rows) return undefined;
  const layout = layoutOf(group);
  if (!equalBytes(frame.subarray(0, from.at), encodeFrameStart(group, layout, index))) return undefined;
  return { group, offset: group.runOffset + index * layout.frameLength };
}
