// Stands in for node/files.ts where there is no file system.
import { UsageError } from "@tuckbox/format";
import type { Sink, SinkOptions } from "./sink.js";
import type { Source, SourceOptions } from "./source.js";

export async function openFileSource(location: string | URL, _options: SourceOptions): Promise<Source> {
  throw new UsageError(`cannot read ${location}: there is no file system here; pass a URL, a Blob or bytes`);
}

export async function openFileSink(location: string | URL, _options: SinkOptions): Promise<Sink> {
  throw new UsageError(`cannot write ${location}: there is no file system here; pass a WritableStream or a MemorySink`);
}
