import { copyBytes } from "@tuckbox/block/internal";
import { UsageError } from "@tuckbox/format";
import { encodeText } from "@tuckbox/format/internal";
import type { ContentReader } from "./ingest.js";

/** A file's content. Text is stored as UTF-8. A Node stream is an async iterable. */
export type ContentInput =
  | string
  | ArrayBuffer
  | ArrayBufferView
  | Blob
  | ReadableStream<Uint8Array>
  | AsyncIterable<Uint8Array | string>
  | Iterable<Uint8Array>;

interface Pieces {
  next(): IteratorResult<unknown> | Promise<{ done?: boolean; value?: unknown }>;
  return?(): unknown;
}

export interface OpenInput {
  read: ContentReader;
  /** Lets go of a stream that was not read to its end. */
  cancel(): void;
}

function bytesOf(value: unknown): Uint8Array | undefined {
  if (typeof value === "string") return encodeText(value);
  if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  return value instanceof ArrayBuffer ? new Uint8Array(value) : undefined;
}

function piecesOf(input: ContentInput): Pieces {
  const bytes = bytesOf(input);
  if (bytes) return [bytes].values();
  if (typeof input === "object" && input !== null) {
    if (input instanceof Blob) return piecesOf(input.stream());
    if ("getReader" in input) {
      const reader = input.getReader();
      return { next: () => reader.read(), return: () => reader.cancel() };
    }
    if (Symbol.asyncIterator in input) {
      // A Node stream that fails while it waits its turn would otherwise end the process. Iterating reports the error.
      if ("on" in input && typeof input.on === "function") input.on("error", () => undefined);
      return input[Symbol.asyncIterator]();
    }
    if (Symbol.iterator in input) return input[Symbol.iterator]();
  }
  throw new UsageError("content must be a string, bytes, a Blob, a stream or an iterable of bytes");
}

export function openInput(input: ContentInput): OpenInput {
  const pieces = piecesOf(input);
  let rest: Uint8Array = new Uint8Array(0);
  return {
    async read(into): Promise<number> {
      while (rest.length === 0) {
        const { done, value } = await pieces.next();
        if (done) return 0;
        const bytes = bytesOf(value);
        if (!bytes) throw new UsageError("a stream of content must give bytes or strings");
        rest = bytes;
      }
      const piece = rest.subarray(0, into.length);
      copyBytes(piece, into, 0);
      rest = rest.subarray(piece.length);
      return piece.length;
    },
    cancel(): void {
      // The caller already has the error that matters.
      (async () => pieces.return?.())().catch(() => undefined);
    },
  };
}
