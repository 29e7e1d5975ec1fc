import { breathe } from "@tuckbox/block/internal";
import { crc32 } from "@tuckbox/crypto/internal";
import { LimitError, type Limits, TuckboxError } from "@tuckbox/format";
import {
  checkFrameLength,
  decodeFooter,
  decodeFrameHeader,
  equalBytes,
  footerMagic,
  frameKinds,
  frameOverhead,
  type Header,
  sizes,
  viewOf,
} from "@tuckbox/format/internal";
import type { Source } from "@tuckbox/storage";

const footerSpan = sizes.footer + sizes.crc;

/** Finds the whole commit that ends last (FORMAT.md §7). It takes no key, and authenticates nothing. */
export async function findNewestCommit(
  source: Source,
  header: Header,
  limits: Limits,
  signal?: AbortSignal,
): Promise<{ offset: number; frame: Uint8Array }> {
  const read = (offset: number, length: number): Promise<Uint8Array> =>
    source.read(header.bytes.length + offset, length, signal);
  // Forged commits can overlap, so as to have the same bytes read over and over. Torn ones never do.
  let wasted = 0;
  for (
    let end = source.size - header.bytes.length, span = 4096;
    end >= footerSpan;
    span = Math.min(4 * span, 2 ** 22)
  ) {
    const start = Math.max(0, end - span);
    const window = await read(start, end - start);
    for (const stop of footerEnds(window)) {
      const footer = decodeFooter(window.subarray(0, stop));
      if (!footer || !equalBytes(footer.archiveId, header.archiveId)) continue;
      const length = start + stop - footer.offset;
      if (length < sizes.frameHeader + footerSpan) continue;
      const head = decodeFrameHeader(await read(footer.offset, sizes.frameHeader));
      if (head?.kind === frameKinds.commit && head.length === length - frameOverhead) {
        checkFrameLength(length, "commit", limits);
        const frame = await read(footer.offset, length);
        const crc = viewOf(frame).getUint32(length - sizes.crc, true);
        if (crc32(frame.subarray(0, -sizes.crc)) === crc) return { offset: footer.offset, frame };
        wasted += length;
        if (wasted > limits.pageSize + source.size) throw new LimitError("pageSize", limits.pageSize, wasted);
      }
    }
    if (start === 0) break;
    end = start + footerSpan - 1;
    await breathe();
    signal?.throwIfAborted();
  }
  throw new TuckboxError("ERR_TRUNCATED", "the archive has no whole commit: it was cut short, or its end is damaged");
}

/** The places in `window`, last first, where a commit frame could end. */
function* footerEnds(window: Uint8Array): Generator<number> {
  const afterMagic = footerMagic.length + sizes.crc;
  for (let at = window.length - afterMagic; at + afterMagic >= footerSpan; at--) {
    at = window.lastIndexOf(footerMagic[0], at);
    if (at < 0) return;
    if (window[at + 1] === footerMagic[1] && window[at + 3] === footerMagic[3]) yield at + afterMagic;
  }
}
