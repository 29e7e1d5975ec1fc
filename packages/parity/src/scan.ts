import { crc32 } from "@tuckbox/crypto/internal";
import { type ByteRange, type Limits, TuckboxError } from "@tuckbox/format";
import {
  checkCrc,
  decodeFooter,
  decodeFrameHeader,
  decodeHeaderLength,
  equalBytes,
  type FrameHeader,
  frameKinds,
  frameOverhead,
  sizes,
  syncMarker,
  toHex,
  viewOf,
} from "@tuckbox/format/internal";
import type { Source } from "@tuckbox/storage";
import { decodeParityFrame, encodeFrameStart, maxParityFrame } from "./frame.js";
import { type Group, layoutOf } from "./group.js";
import { Window } from "./window.js";

/** What ties frames to an archive, and tells them from those of an archive that is stored inside it. */
export interface Origin {
  archiveId: Uint8Array;
  /** The position in the file of offset 0. */
  headerLength: number;
}

/** A group, and how many intact frames speak for it. */
export interface Sighting {
  group: Group;
  origin: Origin;
  frames: number;
}

/** What a keyless walk finds. Ranges are positions in the file. */
export interface Scan {
  /** As the header gives it if that is intact, or else what is wrong with the header. */
  header: Origin | TuckboxError;
  /** The bytes that are neither an intact header nor intact frames. */
  gaps: ByteRange[];
  commits: (ByteRange & { origin: Origin })[];
  sightings: Sighting[];
}

export interface ScanOptions {
  limits: Limits;
  signal?: AbortSignal;
  /** Called after each frame. The walk stops once it gives true. */
  visit?: (position: number, scan: Scan) => boolean | undefined;
}

export function sameOrigin(a: Origin, b: Origin): boolean {
  return a.headerLength === b.headerLength && equalBytes(a.archiveId, b.archiveId);
}

async function readHeader(window: Window, limits: Limits): Promise<Origin | TuckboxError> {
  const start = await window.read(0, sizes.header);
  let headerLength: number;
  try {
    headerLength = decodeHeaderLength(start, window.size, limits);
  } catch (error) {
    return error as TuckboxError;
  }
  const header = await window.read(0, headerLength);
  try {
    checkCrc(header, "the header", crc32);
  } catch (error) {
    return error as TuckboxError;
  }
  return { archiveId: new Uint8Array(header.subarray(20, 36)), headerLength };
}

async function hasRightCrc(window: Window, position: number, length: number): Promise<boolean> {
  const end = position + length - sizes.crc;
  let crc = 0;
  for (let at = position; at < end; ) {
    const bytes = (await window.from(at, 1)).subarray(0, end - at);
    crc = crc32(bytes, crc);
    at += bytes.length;
  }
  return viewOf(await window.read(end, sizes.crc)).getUint32(0, true) === crc;
}

/** The position of the next sync marker from `start` on, or the end of the file. */
async function findSync(window: Window, start: number): Promise<number> {
  const [first, second, third, fourth] = syncMarker;
  for (let position = start; position + frameOverhead <= window.size; ) {
    const bytes = await window.from(position, frameOverhead);
    for (let at = bytes.indexOf(first); at >= 0; at = bytes.indexOf(first, at + 1)) {
      if (bytes[at + 1] === second && bytes[at + 2] === third && bytes[at + 3] === fourth) return position + at;
    }
    position += bytes.length - (syncMarker.length - 1);
  }
  return window.size;
}

class Scanner {
  readonly #window: Window;
  readonly #scan: Scan;
  readonly #maxFrame: number;
  readonly #sightings = new Map<string, Sighting>();
  /** How many more bytes may go into CRCs that turn out wrong. A file of nothing but frame headers would take ages. */
  #patience: number;

  constructor(window: Window, scan: Scan, limits: Limits) {
    const block = Math.max(limits.blockSize, limits.pageSize);
    this.#window = window;
    this.#scan = scan;
    this.#maxFrame = Math.max(block + Math.floor(block / 8) + 65_536, maxParityFrame);
    this.#patience = 16 * window.size + 2 ** 26;
  }

  /** Takes note of the intact frame at `position` and gives its length, or 0 if there is none. */
  async step(position: number): Promise<number> {
    const header = decodeFrameHeader(await this.#window.read(position, sizes.frameHeader));
    if (!header) return 0;
    const length = header.length + frameOverhead;
    if (length > this.#maxFrame || position + length > this.#window.size) return 0;
    if (header.kind === frameKinds.parity && length <= maxParityFrame) await this.#window.from(position, length);
    if (await hasRightCrc(this.#window, position, length)) {
      await this.#note(header, position, length);
      return length;
    }
    this.#patience -= length;
    if (this.#patience >= 0) return 0;
    throw new TuckboxError(
      "ERR_LIMIT",
      "the file has more false frames than damage can explain; it cannot be repaired",
    );
  }

  async #note({ kind }: FrameHeader, position: number, length: number): Promise<void> {
    const trailer = sizes.footer + sizes.crc;
    if (kind === frameKinds.commit && length >= sizes.frameHeader + trailer) {
      const footer = decodeFooter(await this.#window.read(position + length - trailer, trailer));
      if (!footer) return;
      const origin = { archiveId: new Uint8Array(footer.archiveId), headerLength: position - footer.offset };
      this.#scan.commits.push({ offset: position, length, origin });
    } else if (kind === frameKinds.parity && length <= maxParityFrame) {
      const frame = decodeParityFrame(await this.#window.read(position, length));
      if (!frame) return;
      const { group } = frame;
      const origin = { archiveId: group.archiveId, headerLength: position - frame.offset };
      if (group.headerRoom > 0 && group.headerLength !== origin.headerLength) return;
      const key = `${origin.headerLength} ${toHex(encodeFrameStart(group, layoutOf(group), 0))}`;
      let sighting = this.#sightings.get(key);
      if (!sighting) {
        sighting = { group, origin, frames: 0 };
        this.#sightings.set(key, sighting);
        this.#scan.sightings.push(sighting);
      }
      sighting.frames++;
    }
  }
}

/** Walks a file from frame to frame, and past damage by the sync marker. It never looks inside an intact frame. */
export async function scanFile(source: Source, options: ScanOptions): Promise<Scan> {
  const window = new Window(source, options.signal);
  const header = await readHeader(window, options.limits);
  const scan: Scan = { header, gaps: [], commits: [], sightings: [] };
  const scanner = new Scanner(window, scan, options.limits);
  let intactEnd = header instanceof TuckboxError ? 0 : header.headerLength;
  for (let position = intactEnd; position < source.size; ) {
    const length = await scanner.step(position);
    if (length === 0) {
      position = await findSync(window, position + 1);
      continue;
    }
    if (position > intactEnd) scan.gaps.push({ offset: intactEnd, length: position - intactEnd });
    position += length;
    intactEnd = position;
    if (options.visit?.(position, scan)) return scan;
  }
  if (intactEnd < source.size) scan.gaps.push({ offset: intactEnd, length: source.size - intactEnd });
  return scan;
}
