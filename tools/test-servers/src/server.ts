import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, type OutgoingHttpHeaders } from "node:http";
import type { AddressInfo } from "node:net";
import type { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";

interface SeenRequest {
  method: string;
  /** Path and query. */
  url: string;
  headers: IncomingHttpHeaders;
}

export interface TestRequest extends SeenRequest {
  body: Buffer;
}

export interface Answer {
  status: number;
  headers?: OutgoingHttpHeaders;
  body?: string | Uint8Array | Readable;
  /** Break the connection after this many bytes of the body. */
  cutAfter?: number;
}

/** "drop" breaks the connection, and "hang" leaves it open without an answer. */
type Outcome = Answer | "drop" | "hang";

/** Decides on a request. `pass` does what the server would have done; giving undefined does the same. */
export type Interceptor = (
  request: TestRequest,
  pass: () => Promise<Answer>,
) => Outcome | undefined | Promise<Outcome | undefined>;

export interface TestServer {
  /** Such as "http://127.0.0.1:41234". */
  url: string;
  /** Milliseconds added to each request. */
  latency: number;
  intercept?: Interceptor;
  /** The requests since the last `reset`, the bytes of their bodies, and the bytes of the answers' bodies. */
  requests: SeenRequest[];
  bytesReceived: number;
  bytesSent: number;
  /** Zeroes the counters. */
  reset(): void;
  close(): Promise<void>;
}

function streamOf({ body }: Answer): AsyncIterable<Uint8Array> | Uint8Array[] {
  if (typeof body === "string") return [Buffer.from(body)];
  return body instanceof Uint8Array ? [body] : (body ?? []);
}

/** Reads an answer's body, so that an interceptor can change it. */
export async function bodyOf(answer: Answer): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of streamOf(answer)) chunks.push(chunk);
  return Buffer.concat(chunks);
}

/** Listens on a free loopback port. */
export async function startServer(answer: (request: TestRequest) => Promise<Answer>): Promise<TestServer> {
  const listener = createServer({ keepAliveTimeout: 60_000 }, async (incoming, response) => {
    const seen = { method: incoming.method ?? "", url: incoming.url ?? "", headers: incoming.headers };
    server.requests.push(seen);
    try {
      const request = { ...seen, body: await buffer(incoming) };
      server.bytesReceived += request.body.length;
      if (server.latency > 0) await sleep(server.latency);
      const outcome = (await server.intercept?.(request, () => answer(request))) ?? (await answer(request));
      if (outcome === "hang") return;
      if (outcome === "drop") return void response.destroy();
      response.writeHead(outcome.status, outcome.headers);
      await pipeline(async function* (): AsyncIterable<Uint8Array> {
        let room = outcome.cutAfter ?? Number.POSITIVE_INFINITY;
        for await (const chunk of streamOf(outcome)) {
          server.bytesSent += Math.min(chunk.length, room);
          if (chunk.length > room) {
            await new Promise((sent) => response.write(chunk.subarray(0, room), sent));
            return void response.destroy();
          }
          room -= chunk.length;
          yield chunk;
        }
      }, response);
    } catch (error) {
      if (response.headersSent) response.destroy();
      else response.writeHead(502).end(String(error));
    }
  });
  await once(listener.listen(0, "127.0.0.1"), "listening");
  const server: TestServer = {
    url: `http://127.0.0.1:${(listener.address() as AddressInfo).port}`,
    latency: 0,
    requests: [],
    bytesReceived: 0,
    bytesSent: 0,
    reset(): void {
      Object.assign(server, { requests: [], bytesReceived: 0, bytesSent: 0 });
    },
    async close(): Promise<void> {
      const closed = new Promise((resolve) => listener.close(resolve));
      listener.closeAllConnections();
      await closed;
    },
  };
  return server;
}
