export { pageDirectory } from "./page-files.js";
export { type ServeOptions, serveArchive, type ViewerServer } from "./server.js";
