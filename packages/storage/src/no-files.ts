// Stands in for node/files.ts where there is no file system.
import { UsageError } from "@tuckbox/format";
import { schemeOf } from "./location.js";
import type { Sink, SinkOptions } from "./sink.js";
import type { Source, SourceOptions } from "./source.js";
import type { Store } from "./store.js";

export async function openFileSource(location: string | URL, options: SourceOptions): Promise<Source> {
  const page = globalThis.location?.href;
  if (/^https?:/.test(page) && schemeOf(location) === undefined) {
    return (await import("./remote/http-source.js")).openHttpSource(new URL(location, page), options);
  }
  throw new UsageError(`cannot read ${location}: there is no file system here; pass a URL, a Blob or bytes`);
}

export async function openFileSink(location: string | URL, _options: SinkOptions): Promise<Sink> {
  throw new UsageError(`cannot write ${location}: there is no file system here; pass a WritableStream or a MemorySink`);
}

export async function openDirectoryStore(location: string | URL): Promise<Store> {
  throw new UsageError(`cannot open ${location}: there is no file system here`);
}
