import { UsageError } from "@tuckbox/format";
import { openFileSource } from "#files";
import { localOnly, schemeOf } from "./location.js";
import { blobSource, bytesSource } from "./memory-source.js";
import type { Source, SourceOptions } from "./source.js";

export type SourceInput = string | URL | Blob | Uint8Array | ArrayBuffer | Source;

/**
 * Opens a path or `file:` URL, an `http(s):` URL, a Blob or bytes; a `Source` is given back as it is. Bytes are not
 * copied, so leave them alone while the source is in use. In a browser, a path is a URL relative to the page.
 */
export async function openSource(input: SourceInput, options: SourceOptions = {}): Promise<Source> {
  options.signal?.throwIfAborted();
  if (typeof input === "string" || input instanceof URL) {
    if (/^https?$/.test(schemeOf(input) ?? "")) {
      return (await import("./remote/http-source.js")).openHttpSource(input, options);
    }
    return openFileSource(localOnly(input, "read"), options);
  }
  if (ArrayBuffer.isView(input)) return bytesSource(new Uint8Array(input.buffer, input.byteOffset, input.byteLength));
  if (input instanceof ArrayBuffer) return bytesSource(new Uint8Array(input));
  if (typeof (input as Source)?.read === "function" && typeof input.size === "number") return input as Source;
  if (input instanceof Blob) return blobSource(input);
  throw new UsageError("expected a path, a URL, a Blob, bytes or a Source to read from");
}
