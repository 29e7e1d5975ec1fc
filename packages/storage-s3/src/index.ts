export type { S3Options } from "./client.js";
export { openSink, openSource, openStore } from "./open.js";
