import { StorageError, UsageError } from "@tuckbox/format";
import { onAbort } from "../abort.js";
import { checkRange, isFileName, type RemoteOptions, type Source } from "../source.js";
import { ReadQueue } from "./read-queue.js";
import { type Attempt, retrying } from "./retry.js";

/** The bytes from `start` up to `end`. A negative `start`, with `end` 0, asks for that many from the end. */
export interface Range {
  start: number;
  end: number;
}

/** What a server answered, which may be less or more than was asked for. */
export interface Piece {
  /** Negative if it counts from the end. */
  start: number;
  bytes: Uint8Array;
  /** Of the whole file, if the server told. */
  size?: number;
  /** Changes when the file does. */
  version?: string;
}

/** A file on a server. Each call is one try, and throws `PassingError` to ask for another. */
export interface RemoteFile {
  name: string;
  /** Whether it is worth asking for a range that counts from the end. */
  suffixRanges: boolean;
  fetch(range: Range, attempt: Attempt): Promise<Piece>;
  /** Finds the size where pieces do not tell it. */
  measure?(attempt: Attempt): Promise<number>;
  sibling(fileName: string): RemoteFile;
}

// The header is at the start; the newest commit and the top pages of its tables are at the end.
const headLength = 16 << 10;
const tailLength = 96 << 10;

export function rangeHeader({ start, end }: Range): string {
  return start < 0 ? `bytes=${start}` : `bytes=${start}-${end - 1}`;
}

/** What a Content-Range header says; each part is undefined if it does not. */
export function parseContentRange(header: string | null | undefined): Partial<Range> & { size?: number } {
  const match = /^bytes[ =](?:(\d+)-(\d+)|\*)\/(\d+|\*)$/i.exec(header ?? "") ?? [];
  const [, start, last, size] = match.map((text) => (Number.isSafeInteger(Number(text)) ? Number(text) : undefined));
  return { start, end: last === undefined ? undefined : last + 1, size };
}

function endOf(piece: Piece): number {
  return piece.start + piece.bytes.length;
}

function differ<T>(a: T | undefined, b: T | undefined): boolean {
  return a !== undefined && b !== undefined && a !== b;
}

/** Opens `file` at its present version, and keeps both of its ends in memory. */
export async function openRemote(file: RemoteFile, options: RemoteOptions): Promise<Source> {
  const { name } = file;
  const doing = `read ${name}`;
  const kept: Piece[] = [];
  let size = 0;
  let version: string | undefined;

  function fetchPiece(range: Range, signal: AbortSignal, retries = options.retries): Promise<Piece> {
    return retrying(doing, { ...options, retries, signal }, (attempt) => file.fetch(range, attempt));
  }

  function isSameVersion(piece: Piece): boolean {
    return !differ(piece.size, size) && !differ(piece.version, version);
  }

  async function load(start: number, end: number, signal: AbortSignal): Promise<Uint8Array> {
    let joined: Uint8Array | undefined;
    for (let at = start; ; ) {
      const piece = await fetchPiece({ start: at, end }, signal);
      if (!isSameVersion(piece)) {
        throw new StorageError("ERR_CHANGED", `${name} was changed on the server while it was open; try again`);
      }
      if (piece.start > at || endOf(piece) <= at) {
        throw new StorageError("ERR_IO", `cannot ${doing}: the server sent another range than was asked for`);
      }
      version ??= piece.version;
      if (piece.bytes.length === size) kept.splice(0, kept.length, piece);
      const bytes = piece.bytes.subarray(at - piece.start, end - piece.start);
      if (bytes.length === end - start) return bytes;
      // Some servers cap the length of a range.
      joined ??= new Uint8Array(end - start);
      joined.set(bytes, at - start);
      at += bytes.length;
      if (at === end) return joined;
    }
  }

  const opening = new AbortController();
  const stop = onAbort(options.signal, () => opening.abort(options.signal?.reason));
  try {
    const { signal } = opening;
    const asked = fetchPiece({ start: 0, end: headLength }, signal);
    // Whatever goes wrong with the suffix range, a plain one follows.
    const suffix = file.suffixRanges
      ? fetchPiece({ start: -tailLength, end: 0 }, signal, 0).catch(() => {})
      : undefined;
    const head = await asked;
    version = head.version;
    size =
      head.size ??
      (await retrying(doing, { ...options, signal }, async (attempt) => {
        if (file.measure) return file.measure(attempt);
        throw new StorageError("ERR_IO", `cannot ${doing}: the server does not tell its size`);
      }));
    kept.push(head);
    if (head.bytes.length < size) {
      const tail = await suffix;
      if (tail && tail.start < 0) tail.start += size;
      if (tail && tail.bytes.length > 0 && endOf(tail) === size && isSameVersion(tail)) {
        kept.push(tail);
      } else {
        const start = Math.max(size - tailLength, head.bytes.length);
        const bytes = await load(start, size, signal);
        kept.push({ start, bytes });
      }
    }
  } finally {
    stop();
    opening.abort();
  }

  const queue = new ReadQueue(load);
  let closed: Error | undefined;
  const source: Source = {
    name,
    size,
    remote: true,
    async read(offset, length, signal): Promise<Uint8Array> {
      signal?.throwIfAborted();
      if (closed) throw closed;
      checkRange(source, offset, length);
      const bytes = new Uint8Array(length);
      let [start, end] = [offset, offset + length];
      for (const piece of kept) {
        const [from, to] = [Math.max(start, piece.start), Math.min(end, endOf(piece))];
        if (from >= to || (from > start && to < end)) continue;
        bytes.set(piece.bytes.subarray(from - piece.start, to - piece.start), from - offset);
        if (from === start) start = to;
        else end = from;
      }
      if (start < end) await queue.fill(bytes.subarray(start - offset, end - offset), start, signal);
      return bytes;
    },
    async sibling(fileName): Promise<Source | undefined> {
      if (!isFileName(fileName)) return undefined;
      try {
        return await openRemote(file.sibling(fileName), { ...options, signal: undefined });
      } catch (error) {
        if ((error as StorageError).code === "ERR_MISSING") return undefined;
        throw error;
      }
    },
    async close(): Promise<void> {
      closed ??= new UsageError(`cannot ${doing}: it is closed`);
      queue.cancel(closed);
    },
  };
  return source;
}
