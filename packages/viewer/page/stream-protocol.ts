// How the service worker gets a file's bytes. It posts a `StreamRequest` and a port to each open page, which hands
// both to its worker. The worker answers with a `StreamHead`, or null if the token is not its own. Each `true` that
// is then posted to the port is answered with one `StreamPiece`, and `false` ends the exchange.

export interface StreamRequest {
  /** The name of a lock that the worker holds for as long as it lives, a dot, and a random part. */
  token: string;
  range: string | null;
  /** A media element asks. Anything else gets a download. */
  playing: boolean;
}

export interface StreamHead {
  status: number;
  headers: Record<string, string>;
}

export type StreamPiece = { bytes: Uint8Array } | { done: true } | { error: string };
