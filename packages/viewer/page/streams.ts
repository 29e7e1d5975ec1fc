import type { Client } from "./client.js";
import type { StreamPiece } from "./stream-protocol.js";

let controlled = Promise.resolve(false);

/** Resolves once the service worker controls the page, or cannot: on plain HTTP, or where the browser forbids it. */
async function register(container: ServiceWorkerContainer): Promise<boolean> {
  const claimed = new Promise((resolve) => container.addEventListener("controllerchange", resolve));
  const registration = await container.register("./service.js");
  if (container.controller) return true;
  registration.active?.postMessage("claim");
  await claimed;
  return true;
}

/** Starts the service worker, and passes its requests on to whichever archive is open. */
export function startStreams(current: () => Client | undefined): void {
  const container: ServiceWorkerContainer | undefined = navigator.serviceWorker;
  if (!container) return;
  container.onmessage = ({ data, ports: [port] }): void => {
    const client = current();
    if (client) client.stream(data, port);
    else port.postMessage(null);
  };
  const patience = new Promise<boolean>((resolve) => setTimeout(resolve, 5000, false));
  controlled = Promise.race([register(container).catch(() => false), patience]);
}

/** The URL of a granted file, if there is a service worker to answer it. */
export async function streamUrl(token: string): Promise<string | undefined> {
  await controlled;
  return navigator.serviceWorker?.controller ? new URL(`stream/${token}`, location.href).href : undefined;
}

/** A browser may stop a service worker that gets no events, even in the middle of a download. */
export function keepStreamsAlive(until: AbortSignal): void {
  const timer = setInterval(() => navigator.serviceWorker.controller?.postMessage("claim"), 10_000);
  until.addEventListener("abort", () => clearInterval(timer));
}

/** A granted file, straight from the worker. */
export function streamOf(client: Client, token: string): ReadableStream<Uint8Array> {
  const { port1: port, port2 } = new MessageChannel();
  const reply = (): Promise<StreamPiece> =>
    new Promise((resolve, reject) => {
      const closed = (): void => reject(new Error("the archive was closed"));
      if (client.closed.aborted) return closed();
      client.closed.addEventListener("abort", closed);
      port.onmessage = ({ data }): void => {
        client.closed.removeEventListener("abort", closed);
        if (data) resolve(data);
        else reject(new Error("it was cancelled"));
      };
    });
  client.stream({ token, range: null, playing: false }, port2);
  return new ReadableStream({
    start: reply,
    async pull(controller): Promise<void> {
      port.postMessage(true);
      const piece = await reply();
      if ("error" in piece) throw new Error(piece.error);
      if ("bytes" in piece) controller.enqueue(piece.bytes);
      else controller.close();
    },
    cancel: () => port.postMessage(false),
  });
}

/** A granted file as a Blob, in parts that the browser is free to move to disk. */
export async function blobOf(client: Client, token: string, type: string): Promise<Blob> {
  const parts: Blob[] = [];
  const reader = streamOf(client, token).getReader();
  for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
    parts.push(new Blob([piece.value as Uint8Array<ArrayBuffer>]));
  }
  return new Blob(parts, { type });
}
