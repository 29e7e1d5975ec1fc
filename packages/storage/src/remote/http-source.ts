import { StorageError } from "@tuckbox/format";
import { concatBytes } from "@tuckbox/format/internal";
import type { Source, SourceOptions } from "../source.js";
import { discard, HttpClient } from "./http-client.js";
import {
  openRemote,
  type Piece,
  parseContentRange,
  type Range,
  type RemoteFile,
  rangeHeader,
} from "./remote-source.js";
import { type Attempt, isPassingStatus, PassingError, retryAfter } from "./retry.js";

/** From a server that ignores Range, a file of up to this size is taken whole. */
const largestDownload = 64 << 20;

export function openHttpSource(url: string | URL, options: SourceOptions): Promise<Source> {
  return openRemote(httpFile(new HttpClient(url, options)), options);
}

function httpFile(client: HttpClient): RemoteFile {
  const cannot = `cannot read ${client.name}`;

  function refuse(reason: string): never {
    throw new StorageError("ERR_IO", `${cannot}: ${reason}`);
  }

  function checkStatus({ status, headers }: Response): void {
    if (status === 200 || status === 206) return;
    const message = `${cannot}: the server answered HTTP ${status}`;
    if (isPassingStatus(status)) throw new PassingError(message, retryAfter(headers.get("retry-after")));
    if (status === 404 || status === 410) throw new StorageError("ERR_MISSING", `${message} (not found)`);
    if (headers.get("x-ms-error-code") === "BlobArchived") {
      throw new StorageError("ERR_OFFLINE", `${message}; the file is in a cold tier, so rehydrate it first`);
    }
    const hint =
      status === 401 || status === 403 ? "; check the credentials, and that a signed URL has not expired" : "";
    throw new StorageError("ERR_IO", message + hint);
  }

  /** The body, or undefined if it is longer than `limit`. */
  async function bodyOf(response: Response, limit: number, attempt: Attempt): Promise<Uint8Array | undefined> {
    if (lengthOf(response) > limit) return undefined;
    const reader = response.body?.getReader();
    const chunks: Uint8Array[] = [];
    try {
      for (let length = 0; length <= limit; ) {
        attempt.progress();
        const chunk = (await reader?.read())?.value;
        if (!chunk) return concatBytes(chunks);
        chunks.push(chunk);
        length += chunk.length;
      }
    } catch (error) {
      throw client.failure(error, "the answer was cut short");
    }
    return undefined;
  }

  async function fetchPiece(range: Range, attempt: Attempt): Promise<Piece> {
    const response = await client.send("GET", rangeHeader(range), attempt.signal);
    const { headers, status } = response;
    const told = parseContentRange(headers.get("content-range"));
    if (status === 416) {
      discard(response);
      return { start: 0, bytes: new Uint8Array(), size: told.size ?? 0 };
    }
    checkStatus(response);

    const whole = status === 200 && told.start === undefined;
    const encoded = (headers.get("content-encoding") ?? "identity") !== "identity";
    if (encoded && !whole)
      refuse("the server applies a Content-Encoding, which breaks ranges; turn it off for this file");
    const asked = range.end - range.start;
    // The request for the start of the file takes a whole download, so the one for its end need not.
    const bytes = await bodyOf(response, range.start < 0 ? asked : largestDownload, attempt);
    if (!bytes) refuse("the server ignores Range requests, and the file is too large to take whole; download it first");

    const start = told.start ?? (whole ? 0 : range.start < 0 ? -bytes.length : range.start);
    if (start === 0 && /html/i.test(headers.get("content-type") ?? "") && looksLikeMarkup(bytes)) {
      refuse("the server sent an HTML page, perhaps a login or error page; use a direct link to the file");
    }
    const expected = told.end === undefined ? (encoded ? Number.NaN : lengthOf(response)) : told.end - start;
    if (bytes.length < expected) throw new PassingError(`${cannot}: the answer was cut short`);
    if (bytes.length > expected && !whole) refuse("the server sent more bytes than it announced");

    const version = headers.get("etag")?.replace(/^W\//, "") ?? headers.get("last-modified") ?? undefined;
    return { start, bytes, size: whole ? bytes.length : told.size, version };
  }

  // Content-Length is a header that CORS never hides. A signed URL may allow GET alone.
  async function measure({ signal }: Attempt): Promise<number> {
    let response = await client.send("HEAD", "bytes=0-", signal).catch(() => undefined);
    if (!response?.ok || !(lengthOf(response) > 0)) response = await client.send("GET", "bytes=0-", signal);
    discard(response);
    checkStatus(response);
    return (
      lengthOf(response) ||
      refuse("the server does not tell the size; under CORS, list Content-Range in Access-Control-Expose-Headers")
    );
  }

  return {
    name: client.name,
    // Under CORS a suffix range needs a preflight, so it would save no time and cost a request.
    suffixRanges: !client.crossOrigin,
    fetch: fetchPiece,
    measure,
    sibling: (fileName) => httpFile(client.sibling(fileName)),
  };
}

/** NaN if the server does not say. */
function lengthOf(response: Response): number {
  return Number(response.headers.get("content-length") ?? Number.NaN);
}

function looksLikeMarkup(bytes: Uint8Array): boolean {
  return /^\s*</.test(new TextDecoder().decode(bytes.subarray(0, 256)));
}
