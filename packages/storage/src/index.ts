export { MemorySink } from "./memory-sink.js";
export { MemoryStore } from "./memory-store.js";
export { openSink, type SinkTarget } from "./open-sink.js";
export { openSource, type SourceInput } from "./open-source.js";
export { openStore } from "./open-store.js";
export type { Sink, SinkOptions } from "./sink.js";
export type { RemoteOptions, Source, SourceOptions } from "./source.js";
export type { BlobInfo, BlobState, PutOptions, RehydratePriority, Store, StoreCallOptions, Tier } from "./store.js";
export type { NodeWritableLike } from "./stream-sink.js";
