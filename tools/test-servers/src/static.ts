import { createReadStream, statSync } from "node:fs";
import type { OutgoingHttpHeaders } from "node:http";
import { extname, join, posix } from "node:path";
import { type Answer, startServer, type TestRequest, type TestServer } from "./server.js";

export interface StaticOptions {
  /** "no-suffix" answers `bytes=-N` with the whole file, and "none" answers every range so. Default: "all". */
  ranges?: "all" | "no-suffix" | "none";
  /** Let other origins read, with Content-Range and ETag "exposed" to them or "hidden". */
  cors?: "exposed" | "hidden";
  /** Added to each answer. */
  headers?: OutgoingHttpHeaders;
}

const types: Record<string, string> = {
  ".css": "text/css",
  ".html": "text/html",
  ".js": "text/javascript",
  ".json": "application/json",
  ".svg": "image/svg+xml",
  ".wasm": "application/wasm",
};

function serveFile(directory: string, request: TestRequest, { ranges = "all" }: StaticOptions): Answer {
  const name = posix.normalize(decodeURIComponent(request.url.split("?")[0])).replace(/\/$/, "/index.html");
  const path = join(directory, name);
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile()) return { status: 404, headers: { "content-type": "text/html" }, body: "<h1>Not found</h1>" };

  const { size } = stats;
  const headers: OutgoingHttpHeaders = {
    "content-type": types[extname(path)] ?? "application/octet-stream",
    "last-modified": stats.mtime.toUTCString(),
    etag: `"${stats.ino}-${size}-${stats.mtimeMs}"`,
  };
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(request.headers.range ?? "") ?? [];
  const partial = first ? ranges !== "none" : Boolean(last) && ranges === "all";
  let [start, end] = [0, size];
  if (partial) {
    start = first ? Number(first) : Math.max(0, size - Number(last));
    if (first && last) end = Math.min(size, Number(last) + 1);
    if (start >= end) return { status: 416, headers: { "content-range": `bytes */${size}` } };
    headers["content-range"] = `bytes ${start}-${end - 1}/${size}`;
  }
  headers["content-length"] = end - start;
  const body = request.method === "HEAD" || size === 0 ? undefined : createReadStream(path, { start, end: end - 1 });
  return { status: partial ? 206 : 200, headers, body };
}

/** Serves the files in `directory`, as a static host does. */
export function startStaticServer(directory: string, options: StaticOptions = {}): Promise<TestServer> {
  return startServer(async (request) => {
    const answer = request.method === "OPTIONS" ? { status: 204 } : serveFile(directory, request, options);
    const headers = { ...answer.headers, ...options.headers };
    if (options.cors) {
      headers["access-control-allow-origin"] = "*";
      headers["access-control-allow-headers"] = request.headers["access-control-request-headers"] ?? "range";
      if (options.cors === "exposed") headers["access-control-expose-headers"] = "content-range, etag";
    }
    return { ...answer, headers };
  });
}
