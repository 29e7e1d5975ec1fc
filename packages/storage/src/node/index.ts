export { appendSink, replaceSink } from "./file-sink.js";
export { type Lock, type LockHolder, type LockOptions, lockArchive, lockHolder } from "./lock.js";
export { spool } from "./spool.js";
