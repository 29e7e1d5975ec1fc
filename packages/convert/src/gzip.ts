import { createGunzip, createGzip } from "node:zlib";
import { CompressionError } from "@tuckbox/format";
import { errnoOf } from "@tuckbox/storage/internal";
import { cutShort, type Pieces } from "./member.js";
import { inBatches, through } from "./streams.js";

const chunkSize = 2 ** 18;

/** Decodes any number of gzip members, and checks the CRC of each. */
export async function* gunzip(pieces: Pieces, file: string): AsyncGenerator<Uint8Array> {
  try {
    yield* through(pieces, createGunzip({ chunkSize }));
  } catch (cause) {
    if (errnoOf(cause) === "Z_BUF_ERROR") throw cutShort(file, "in its gzip data");
    if (!errnoOf(cause)?.startsWith("Z_")) throw cause;
    throw new CompressionError(`${file} is damaged: its gzip data does not decode (${(cause as Error).message})`, {
      cause,
    });
  }
}

export function gzip(pieces: Pieces): AsyncGenerator<Uint8Array> {
  return through(inBatches(pieces, 2 ** 20), createGzip({ chunkSize }));
}
