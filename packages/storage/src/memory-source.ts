import { StorageError } from "@tuckbox/format";
import { checkRange, type Source } from "./source.js";

export function bytesSource(bytes: Uint8Array, name = "the archive in memory"): Source {
  const source: Source = {
    name,
    size: bytes.length,
    async read(offset, length, signal): Promise<Uint8Array> {
      signal?.throwIfAborted();
      checkRange(source, offset, length);
      // Not slice(): on a Buffer that gives a view.
      return new Uint8Array(bytes.subarray(offset, offset + length));
    },
  };
  return source;
}

export function blobSource(blob: Blob): Source {
  const source: Source = {
    name: (blob as File).name || "the blob",
    size: blob.size,
    async read(offset, length, signal): Promise<Uint8Array> {
      signal?.throwIfAborted();
      checkRange(source, offset, length);
      let cause: unknown;
      try {
        const buffer = await blob.slice(offset, offset + length).arrayBuffer();
        if (buffer.byteLength === length) return new Uint8Array(buffer);
      } catch (error) {
        cause = error;
      }
      throw new StorageError("ERR_CHANGED", `${source.name} was changed or moved; open it again`, { cause });
    },
  };
  return source;
}
