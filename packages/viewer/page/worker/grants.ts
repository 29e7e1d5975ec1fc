import { toHex } from "@tuckbox/format/internal";
import type { Archive, Entry } from "@tuckbox/reader";
import { resolveRange } from "../../src/ranges.js";
import { baseName, kindOf, mediaType } from "../file-kinds.js";
import type { StreamHead, StreamPiece, StreamRequest } from "../stream-protocol.js";
import { failureOf, type Notify } from "./messages.js";
import { sparingly } from "./pace.js";

interface Grant {
  archive: Archive;
  entry: Entry;
  revoked: AbortController;
}

/** A player asks for all the rest of a file. It gets this much, and asks again if it wants more. */
const mostPerAnswer = 2 ** 20;

function attachment({ path }: Entry): string {
  const name = encodeURIComponent(baseName(path).replace(/[\p{Surrogate}\p{Control}]/gu, "_"));
  return `attachment; filename*=UTF-8''${name.replace(/['()*]/g, (sign) => `%${sign.charCodeAt(0).toString(16)}`)}`;
}

function randomName(): string {
  return toHex(crypto.getRandomValues(new Uint8Array(16)));
}

/** Takes a lock for good, and gives its name. Where there are no locks, there is no service worker to watch one. */
function holdLock(): Promise<string> {
  const name = randomName();
  return new Promise((resolve) => {
    const held = navigator.locks?.request(name, () => new Promise(() => resolve(name)));
    Promise.allSettled([held]).then(() => resolve(name));
  });
}

/** The files that may be streamed out of the worker, each under a token that cannot be guessed. */
export class Grants {
  readonly #grants = new Map<string, Grant>();
  readonly #notify: Notify;
  #lock: Promise<string> | undefined;

  constructor(notify: Notify) {
    this.#notify = notify;
  }

  async add(archive: Archive, entry: Entry): Promise<string> {
    this.#lock ??= holdLock();
    const token = `${await this.#lock}.${randomName()}`;
    this.#grants.set(token, { archive, entry, revoked: new AbortController() });
    return token;
  }

  /** Streams that are under way fail. */
  revoke(token: string): void {
    this.#grants.get(token)?.revoked.abort(new Error("it was cancelled"));
    this.#grants.delete(token);
  }

  /** The worker's side of stream-protocol.ts. */
  answer({ token, range, playing }: StreamRequest, port: MessagePort): void {
    const grant = this.#grants.get(token);
    if (!grant) return void port.postMessage(null);
    const { size, path, mimeType } = grant.entry;
    const type = mediaType(path, mimeType) ?? "";
    const plays = playing && ["audio", "video"].includes(kindOf(type));
    const { start = 0, end: asked = 0, partial } = resolveRange(plays ? range : null, size) ?? {};
    const end = partial ? Math.min(asked, start + mostPerAnswer) : asked;
    const headers: StreamHead["headers"] = plays
      ? { "content-type": type, "accept-ranges": "bytes" }
      : { "content-type": "application/octet-stream", "content-disposition": attachment(grant.entry) };
    headers["content-length"] = String(end - start);
    if (partial !== false) headers["content-range"] = `bytes ${partial ? `${start}-${end - 1}` : "*"}/${size}`;
    port.postMessage({ status: partial ? 206 : partial === false ? 200 : 416, headers } satisfies StreamHead);
    this.#pump(token, grant, start, end, port, plays);
  }

  #pump(token: string, grant: Grant, offset: number, end: number, port: MessagePort, quiet: boolean): void {
    const { archive, entry, revoked } = grant;
    const reader = archive.stream(entry, { offset, length: end - offset, signal: revoked.signal }).getReader();
    const progress = sparingly(this.#notify);
    let bytes = 0;
    const finish = (error?: unknown): void => {
      const failure = error ? failureOf(error) : undefined;
      port.postMessage((failure ? { error: failure.message } : { done: true }) satisfies StreamPiece);
      port.close();
      if (failure || !quiet) this.#notify({ about: "saving", token, bytes, done: true, failure });
    };
    port.onmessage = async ({ data: more }): Promise<void> => {
      try {
        if (!more) {
          await reader.cancel();
          return finish(quiet ? undefined : new Error("it was cancelled"));
        }
        const { value } = await reader.read();
        if (!value) return finish();
        bytes += value.length;
        port.postMessage({ bytes: value } satisfies StreamPiece, [value.buffer]);
        if (!quiet) progress({ about: "saving", token, bytes });
      } catch (error) {
        finish(error);
      }
    };
  }
}
