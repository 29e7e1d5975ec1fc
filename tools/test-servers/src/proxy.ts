import { request as send } from "node:http";
import { type Answer, bodyOf, type Interceptor, startServer, type TestRequest, type TestServer } from "./server.js";

export function forward(target: { url: string }, request: TestRequest): Promise<Answer> {
  const { hostname, port } = new URL(target.url);
  const { expect: _expect, connection: _connection, ...headers } = request.headers;
  return new Promise((resolve, reject) => {
    send({ hostname, port, path: request.url, method: request.method, headers, agent: false }, (response) => {
      const { connection: _close, "keep-alive": _keepAlive, ...kept } = response.headers;
      resolve({ status: response.statusCode ?? 502, headers: kept, body: response });
    })
      .on("error", reject)
      .end(request.body);
  });
}

/** Passes requests on to another test server, so that they can be counted, slowed and made to fail. */
export function startProxy(target: { url: string }): Promise<TestServer> {
  return startServer((request) => forward(target, request));
}

/**
 * An interceptor that answers about `rate` of all requests with 429, 500, 502 or 503, drawn from `seed`. Half of those
 * reach the server first, as when an answer gets lost.
 */
export function randomFaults(rate: number, seed = 1): Interceptor {
  let state = seed;
  function random(): number {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  }
  return async (_request, pass) => {
    if (random() >= rate) return undefined;
    const status = [429, 500, 502, 503][Math.floor(random() * 4)];
    if (random() < 0.5) await bodyOf(await pass());
    return { status };
  };
}
