// Gives files inside an archive a URL, so that they can be played and downloaded without being held in memory.
// It keeps no state, no key and no cache, and answers only below stream/.
import type { StreamHead, StreamPiece, StreamRequest } from "../stream-protocol.js";

declare const self: ServiceWorkerGlobalScope;

const prefix = new URL("stream/", self.registration.scope).href;

/** Whatever a file holds, and however its URL is opened, it does not become a document of this origin. */
const guards = {
  "content-security-policy": "default-src 'none'; sandbox allow-downloads",
  "x-content-type-options": "nosniff",
  "cache-control": "no-store",
};

function reply<T>(port: MessagePort): Promise<T> {
  return new Promise((resolve) => {
    port.onmessage = ({ data }): void => resolve(data);
  });
}

/** `gone` resolves if the worker that holds the file ends, which a port does not tell. `over` ends that watch. */
async function ask(client: Client, request: StreamRequest, gone: Promise<void>, over: () => void): Promise<Response> {
  const { port1: port, port2 } = new MessageChannel();
  client.postMessage(request, [port2]);
  const head = await reply<StreamHead | null>(port);
  if (!head) throw new Error("the token is another page's");
  const body = new ReadableStream<Uint8Array>({
    start: (controller) => void gone.then(() => controller.error(new Error("the archive was closed")), over),
    async pull(controller): Promise<void> {
      port.postMessage(true);
      const piece = await reply<StreamPiece>(port);
      if ("bytes" in piece) return controller.enqueue(piece.bytes);
      over();
      if ("error" in piece) throw new Error(piece.error);
      controller.close();
    },
    cancel(): void {
      over();
      port.postMessage(false);
    },
  });
  return new Response(body, { status: head.status, headers: { ...head.headers, ...guards } });
}

async function answer({ url, headers, destination }: Request): Promise<Response> {
  const token = url.slice(prefix.length);
  const request = { token, range: headers.get("range"), playing: destination === "audio" || destination === "video" };
  const clients = await self.clients.matchAll({ type: "window" });
  const watch = new AbortController();
  const over = (): void => watch.abort();
  const gone = navigator.locks.request(token.split(".")[0], { mode: "shared", signal: watch.signal }, () => {});
  const answered = Promise.any(clients.map((client) => ask(client, request, gone, over)));
  const response = await Promise.race([answered, gone]).catch(over);
  return response ?? new Response("This link has expired. Open the archive again.\n", { status: 404, headers: guards });
}

self.addEventListener("install", () => self.skipWaiting());
self.addEventListener("activate", (event) => event.waitUntil(self.clients.claim()));
// A page asks to be claimed after a hard reload, and again and again to keep this worker alive during a download.
self.addEventListener("message", (event) => event.waitUntil(self.clients.claim()));
self.addEventListener("fetch", (event) => {
  if (event.request.url.startsWith(prefix)) event.respondWith(answer(event.request));
});
