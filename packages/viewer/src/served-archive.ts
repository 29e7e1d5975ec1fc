import { createHash } from "node:crypto";
import { stat } from "node:fs/promises";
import type { IncomingMessage, ServerResponse } from "node:http";
import { basename } from "node:path";
import { unescape as percentDecode } from "node:querystring";
import { pipeline } from "node:stream/promises";
import { type AccessOptions, readHeader, type Source, type SourceInput } from "@tuckbox/reader";
import { holdSource, readPieces } from "@tuckbox/reader/internal";
import { resolveRange } from "./ranges.js";

/** An archive file that is passed on as it is. */
export interface ServedArchive {
  name: string;
  encrypted: boolean;
  send(request: IncomingMessage, response: ServerResponse): Promise<void>;
  close(): Promise<void>;
}

function nameOf({ name }: Source): string {
  const last = basename(name);
  return (/^https?:/.test(name) ? percentDecode(last) : last).replace(/\p{Surrogate}/gu, "\ufffd");
}

/** Every change to an archive shows in its header or in its last commit. */
async function versionOf(source: Source): Promise<string> {
  const length = Math.min(source.size, 4096);
  const hash = createHash("sha256");
  for (const offset of [0, source.size - length]) hash.update(await source.read(offset, length));
  return `"${source.size}-${hash.digest("hex").slice(0, 32)}"`;
}

async function send(source: Source, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const etag = await versionOf(source);
  const { range: asked, "if-range": condition = etag } = request.headers;
  const range = resolveRange(condition === etag ? asked : undefined, source.size);
  if (!range) return void response.writeHead(416, { "content-range": `bytes */${source.size}` }).end();
  const { start, end, partial } = range;
  response.writeHead(partial ? 206 : 200, {
    etag,
    "accept-ranges": "bytes",
    "content-type": "application/octet-stream",
    "content-disposition": "attachment",
    "content-length": end - start,
    ...(partial && { "content-range": `bytes ${start}-${end - 1}/${source.size}` }),
  });
  await pipeline(request.method === "HEAD" ? [] : readPieces(source, start, end), response);
}

/** Fails unless `location` is an archive. A regular file is opened anew for each request, so that new commits show. */
export async function openServed(location: SourceInput, options: AccessOptions): Promise<ServedArchive> {
  const hold = async (signal?: AbortSignal): Promise<Awaited<ReturnType<typeof holdSource>> & { cipher: string }> => {
    const held = await holdSource(location, { ...options.request, signal });
    try {
      return { ...held, cipher: (await readHeader(held.source, { limits: options.limits, signal })).cipher };
    } catch (error) {
      await held.release();
      throw error;
    }
  };
  const first = await hold(options.signal);
  const named = typeof location === "string" || location instanceof URL;
  const regular = named && (await stat(location).catch(() => undefined))?.isFile();
  if (regular) await first.release();
  return {
    name: nameOf(first.source),
    encrypted: first.cipher !== "none",
    async send(request, response): Promise<void> {
      if (!regular) return send(first.source, request, response);
      const { source, release } = await hold();
      await send(source, request, response).finally(release);
    },
    close: async () => (regular ? undefined : first.release()),
  };
}
