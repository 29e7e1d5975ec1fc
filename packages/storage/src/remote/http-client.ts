import { StorageError, UsageError } from "@tuckbox/format";
import type { SourceOptions } from "../source.js";
import { isPassingCode, PassingError } from "./retry.js";

const mostRedirects = 20;

export function discard(response: Response): void {
  response.body?.cancel().catch(() => {});
}

/** Sends requests for one URL. Credentials, from the URL or in headers, go to that URL's origin alone. */
export class HttpClient {
  readonly name: string;
  /** Whether a browser applies CORS to these requests. */
  readonly crossOrigin: boolean;
  readonly #url: URL;
  readonly #headers: Headers;
  readonly #fetch: typeof fetch | undefined;
  /** Where the redirects last led. */
  #final: string;

  constructor(location: string | URL, options: SourceOptions) {
    // What the platform throws here would quote the credentials.
    try {
      this.#url = new URL(location);
      this.#headers = new Headers(options.headers);
    } catch {
      throw new UsageError("the URL or one of the headers is malformed");
    }
    const url = this.#url;
    if ((url.username || url.password) && !this.#headers.has("authorization")) {
      const pair = `${url.username}:${url.password}`.replace(/%([\da-f]{2})/gi, (_, hex: string) =>
        String.fromCharCode(Number.parseInt(hex, 16)),
      );
      this.#headers.set("authorization", `Basic ${btoa(pair)}`);
    }
    url.username = url.password = url.hash = "";
    this.name = url.origin + url.pathname;
    this.crossOrigin = (globalThis.location?.origin ?? url.origin) !== url.origin;
    this.#final = url.href;
    this.#fetch = options.fetch;
  }

  /** The client for a file in the same directory, with the same query and headers. */
  sibling(fileName: string): HttpClient {
    const url = new URL(encodeURIComponent(fileName) + this.#url.search, this.#url);
    return new HttpClient(url, { headers: this.#headers, fetch: this.#fetch });
  }

  /** Gives the answer at the end of any redirects, whatever its status. */
  async send(method: string, range: string, signal: AbortSignal): Promise<Response> {
    const remembered = this.#final;
    const response = await this.#follow(remembered, method, range, signal);
    if (remembered === this.#url.href || ![400, 401, 403, 404, 410].includes(response.status)) return response;
    // A signed URL has expired, and the first one gives out a new one.
    discard(response);
    return this.#follow(this.#url.href, method, range, signal);
  }

  /** The error for a connection that failed or broke. `what` is said first. */
  failure(error: unknown, what: string): StorageError {
    const { message, code } = ((error as Error)?.cause ?? error ?? {}) as { message?: string; code?: string };
    const reason = `${message || code || error}`.replace(/\?\S+/g, "").trim();
    const text = `cannot read ${this.name}: ${what} (${reason})`;
    return isPassingCode(code) && !/redirect|bad port/.test(reason)
      ? new PassingError(text)
      : new StorageError("ERR_IO", text);
  }

  async #follow(first: string, method: string, range: string, signal: AbortSignal): Promise<Response> {
    const { origin } = this.#url;
    const hasHeaders = [...this.#headers].length > 0;
    let url = first;
    let blind = false;
    for (let hops = 0; hops <= mostRedirects; hops++) {
      const trusted: boolean = hasHeaders && !blind && new URL(url).origin === origin;
      const headers = new Headers(trusted ? this.#headers : undefined);
      // With a Range header, fetch also asks for no content encoding.
      headers.set("range", range);
      const redirect = trusted ? "manual" : "follow";
      let response: Response;
      try {
        response = await (this.#fetch ?? fetch)(url, { method, headers, signal, redirect, cache: "no-store" });
        const next = response.status >= 300 && response.status < 400 && response.headers.get("location");
        if (next) {
          discard(response);
          const target = new URL(next, url);
          target.username = target.password = "";
          if (!/^https?:$/.test(target.protocol)) throw new Error("a redirect leads away from HTTP");
          url = target.href;
          continue;
        }
      } catch (error) {
        const hint = this.crossOrigin ? ", or CORS does not allow it" : "";
        throw this.failure(error, `the server cannot be reached${hint}`);
      }
      // A browser hides where a redirect leads. Follow it without the headers, and use them only if it stays here.
      if (response.type === "opaqueredirect") {
        blind = true;
        continue;
      }
      url = response.url || url;
      if (blind && !response.ok && new URL(url).origin === origin) {
        discard(response);
        blind = false;
        continue;
      }
      if (response.ok && method === "GET") this.#final = url;
      return response;
    }
    throw new StorageError("ERR_IO", `cannot read ${this.name}: too many redirects`);
  }
}
