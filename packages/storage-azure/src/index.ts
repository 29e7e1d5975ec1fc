export type { AzureOptions } from "./client.js";
export { openSink, openSource, openStore } from "./open.js";
