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

/** The answer to what was last sent to `port`. It fails if the page goes away, which a port does not tell. */
function reply<T>(client: Client, port: MessagePort): Promise<T> {
  return new Promise((resolve, reject) => {
    const watch = setInterval(async () => {
      if (await self.clients.get(client.id)) return;
      clearInterval(watch);
      reject(new Error("the viewer was closed"));
    }, 2000);
    port.onmessage = ({ data }): void => {
      clearInterval(watch);
      resolve(data);
    };
  });
}

async function ask(client: Client, request: StreamRequest): Promise<Response> {
  const { port1: port, port2 } = new MessageChannel();
  client.postMessage(request, [port2]);
  const head = await reply<StreamHead | null>(client, port);
  if (!head) throw new Error("the token is another page's");
  const body = new ReadableStream<Uint8Array>({
    async pull(controller): Promise<void> {
      port.postMessage(true);
      const piece = await reply<StreamPiece>(client, port);
      if ("error" in piece) throw new Error(piece.error);
      if ("bytes" in piece) controller.enqueue(piece.bytes);
      else controller.close();
    },
    cancel: () => port.postMessage(false),
  });
  return new Response(body, { status: head.status, headers: { ...head.headers, ...guards } });
}

async function answer({ url, headers, destination }: Request): Promise<Response> {
  const request: StreamRequest = {
    token: url.slice(prefix.length),
    range: headers.get("range"),
    playing: destination === "audio" || destination === "video",
  };
  const clients = await self.clients.matchAll({ type: "window" });
  return Promise.any(clients.map((client) => ask(client, request))).catch(
    () => new Response("This link has expired. Open the archive again.\n", { status: 404, headers: guards }),
  );
}

self.addEventListener("install", () => self.skipWaiting());
self.addEventListener("activate", (event) => event.waitUntil(self.clients.claim()));
// A page asks to be claimed after a hard reload, and again and again to keep this worker alive during a download.
self.addEventListener("message", (event) => event.waitUntil(self.clients.claim()));
self.addEventListener("fetch", (event) => {
  if (event.request.url.startsWith(prefix)) event.respondWith(answer(event.request));
});
