import { once } from "node:events";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { type AccessOptions, type SourceInput, StorageError, UsageError } from "@tuckbox/reader";
import { loadPage, type PageFile } from "./page-files.js";
import { openServed, type ServedArchive } from "./served-archive.js";

/** `signal` cancels the start; once the server runs, use `close`. */
export interface ServeOptions extends AccessOptions {
  /** By default any that is free. */
  port?: number;
  /** A thin archive's parents. No other file is served, not even one that the archive names. */
  base?: SourceInput[];
}

export interface ViewerServer extends AsyncDisposable {
  /** The page, such as `http://127.0.0.1:41234/`. */
  url: string;
  /** If not, every user of this computer can read what is served. */
  encrypted: boolean;
  /** Stops listening, and breaks open connections. */
  close(): Promise<void>;
}

// The page has a policy of its own, for static hosts. This one also binds its workers, and forbids framing.
const guards = new Map([
  [
    "content-security-policy",
    "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; img-src 'self' blob: data:; media-src 'self' blob:; " +
      "connect-src 'self' http: https:; frame-ancestors 'none'",
  ],
  ["cross-origin-resource-policy", "same-origin"],
  ["x-content-type-options", "nosniff"],
  ["cache-control", "no-store"],
]);

/** Any port passes, since a tunnel may change it. A name that someone else's DNS points here does not. */
const loopbackHost = /^(?:127\.0\.0\.1|localhost|\[::1\])(?::\d+)?$/i;

function refuse(response: ServerResponse, status: number, reason: string): void {
  if (response.headersSent) response.destroy();
  else response.writeHead(status, { "content-type": "text/plain; charset=utf-8" }).end(`${reason}\n`);
}

async function answer(
  routes: Map<string, PageFile | ServedArchive>,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  response.setHeaders(guards);
  if (!loopbackHost.test(request.headers.host ?? "")) return refuse(response, 403, "Use 127.0.0.1 or localhost.");
  if (request.method !== "GET" && request.method !== "HEAD") {
    return refuse(response.setHeader("allow", "GET, HEAD"), 405, "Only GET and HEAD are allowed.");
  }
  const found = routes.get((request.url ?? "").split("?")[0]);
  if (!found) return refuse(response, 404, "Not found.");
  if ("send" in found) return found.send(request, response);
  response.writeHead(200, { "content-type": found.type, "content-length": found.body.length }).end(found.body);
}

async function listen(server: Server, port: number): Promise<string> {
  try {
    await once(server.listen(port, "127.0.0.1"), "listening");
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    const reason = code === "EADDRINUSE" ? "it is in use" : message;
    throw new StorageError("ERR_IO", `cannot listen on port ${port}: ${reason}; choose another port`, { cause });
  }
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
}

/**
 * Serves the viewer and one archive, from anywhere that `openArchive` reads, on 127.0.0.1. The server has no
 * key: it passes on ranges of the file as they are, and the page decrypts them.
 */
export async function serveArchive(location: SourceInput, options: ServeOptions = {}): Promise<ViewerServer> {
  const { port = 0, base = [] } = options;
  if (!Number.isInteger(port) || port < 0 || port > 65_535) {
    throw new UsageError("the port must be a whole number from 0 to 65535");
  }
  const archives = new Map<string, ServedArchive>();
  const server = createServer();
  const close = async (): Promise<void> => {
    const stopped = new Promise((resolve) => server.close(resolve));
    server.closeAllConnections();
    await stopped;
    for (const archive of archives.values()) await archive.close();
    archives.clear();
  };
  try {
    for (const [index, input] of [location, ...base].entries()) {
      const archive = await openServed(input, options);
      archives.set(`/${index === 0 ? "archive" : `base/${index}`}/${encodeURIComponent(archive.name)}`, archive);
    }
    const routes = new Map<string, PageFile | ServedArchive>([...(await loadPage([...archives.keys()])), ...archives]);
    server.on("request", (request, response) => {
      answer(routes, request, response).catch((error) => {
        refuse(response, error?.code === "ERR_MISSING" ? 404 : 409, "The archive can no longer be read.");
      });
    });
    const encrypted = [...archives.values()].every((archive) => archive.encrypted);
    return { url: await listen(server, port), encrypted, close, [Symbol.asyncDispose]: close };
  } catch (error) {
    await close();
    throw error;
  }
}
