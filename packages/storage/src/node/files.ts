// What the portable entry points need of a file system. All but reading is loaded on first use.
import type { Sink, SinkOptions } from "../sink.js";
import type { Source, SourceOptions } from "../source.js";
import type { Store } from "../store.js";
import { fileSource } from "./file-source.js";
import { pathOf } from "./paths.js";

export async function openFileSource(location: string | URL, options: SourceOptions): Promise<Source> {
  return fileSource(pathOf(location), options.signal);
}

export async function openFileSink(location: string | URL, options: SinkOptions): Promise<Sink> {
  return (await import("./file-sink.js")).fileSink(pathOf(location), options);
}

export async function openDirectoryStore(location: string | URL): Promise<Store> {
  return (await import("./directory-store.js")).directoryStore(pathOf(location));
}
