import { UsageError } from "@tuckbox/format";
import { openFileSink } from "#files";
import { localOnly } from "./location.js";
import type { Sink, SinkOptions } from "./sink.js";
import type { NodeWritableLike } from "./stream-sink.js";

export type SinkTarget = string | URL | WritableStream<Uint8Array> | NodeWritableLike | Sink;

/**
 * Opens a path, a `file:` URL or a stream for writing; a `Sink` is given back as it is. A file appears, whole and
 * synced, on `close`. Devices and FIFOs are written in place. `close` ends a stream, unless it is stdout or stderr.
 */
export async function openSink(target: SinkTarget, options: SinkOptions = {}): Promise<Sink> {
  if (typeof target === "string" || target instanceof URL) return openFileSink(localOnly(target, "write to"), options);
  if (typeof target === "object" && target !== null) {
    if ("getWriter" in target) return (await import("./stream-sink.js")).webStreamSink(target);
    if ("end" in target && "on" in target) return (await import("./stream-sink.js")).nodeStreamSink(target);
    if ("write" in target && "close" in target && "abort" in target) return target;
  }
  throw new UsageError("expected a path, a URL, a writable stream or a Sink to write to");
}
