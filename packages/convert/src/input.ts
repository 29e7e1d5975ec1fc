import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { FormatError, TuckboxError, UsageError } from "@tuckbox/format";
import { holdSource, readPieces } from "@tuckbox/reader/internal";
import type { Source, SourceInput } from "@tuckbox/storage";
import { fileError, toFsPath } from "@tuckbox/storage/internal";
import { spool } from "@tuckbox/storage/node";
import { gunzip } from "./gzip.js";
import type { Issues } from "./issue.js";
import { cutShort, type Member } from "./member.js";
import type { NameDecoder } from "./names.js";
import { isAmong } from "./same-file.js";
import { ByteReader, unlessAborted } from "./streams.js";
import { blockSize, isHeader, isZero } from "./tar/header.js";
import { TarReader } from "./tar/read.js";
import { isZstd, unzstd } from "./zstd.js";

/** A path, a URL, a Blob, bytes, a `Source`, or a Node or web stream. A stream's pieces must be left as they are. */
export type ImportInput = SourceInput | AsyncIterable<Uint8Array>;

export interface InputContext {
  names: NameDecoder;
  issues: Issues;
  signal: AbortSignal | undefined;
  /** The files that the writer writes. */
  ownPaths: string[];
  /** Takes what is to be let go of when the job ends, well or not. */
  defer(release: () => unknown): void;
}

interface OpenBytes {
  name: string;
  reader: ByteReader;
  /** Absent for what can only be read once, from the start. */
  source?: Source;
}

/** A zip file, or the program or script at the start of one that extracts itself. */
const zipStarts = { plain: /^504b(?:0304|0506|0708|3030)/, program: /^(?:4d5a|7f454c46|2321|c[ef]faedfe)/ };

/** How other formats start, in hexadecimal, and the way from each to one that is read here. */
const otherFormats: [start: RegExp, what: string, advice: string][] = [
  [/^fd377a585a00/, "compressed with xz", "pipe it through xz -dc"],
  [/^425a68/, "compressed with bzip2", "pipe it through bzip2 -dc"],
  [/^04224d18/, "compressed with lz4", "pipe it through lz4 -dc"],
  [/^4c5a4950/, "compressed with lzip", "pipe it through lzip -dc"],
  [/^1f9d/, "compressed with compress", "pipe it through gzip -dc"],
  [/^377abcaf271c/, "a 7z file", "unpack it, and pack the files"],
  [/^526172211a07/, "a RAR file", "unpack it, and pack the files"],
];

async function* piecesOf(
  stream: AsyncIterable<Uint8Array>,
  name: string,
  signal: AbortSignal | undefined,
): AsyncGenerator<Uint8Array> {
  const pieces = stream[Symbol.asyncIterator]();
  try {
    for (;;) {
      const { done, value } = await unlessAborted(pieces.next(), signal);
      if (done) return;
      if (!(value instanceof Uint8Array)) throw new UsageError("a stream to import must give bytes, not text");
      yield value;
    }
  } catch (error) {
    throw signal?.aborted ? error : fileError(error, "read", name);
  } finally {
    (async () => pieces.return?.())().catch(() => undefined);
  }
}

async function isPipe(path: string): Promise<boolean> {
  const stats = await stat(toFsPath(path)).catch(() => undefined);
  return stats !== undefined && !stats.isFile() && !stats.isDirectory();
}

async function openBytes(input: ImportInput, { signal, ownPaths, defer }: InputContext): Promise<OpenBytes> {
  if (typeof input === "string" && (await isPipe(input))) {
    return { name: input, reader: new ByteReader(piecesOf(createReadStream(toFsPath(input)), input, signal)) };
  }
  if (typeof input === "object" && input !== null && Symbol.asyncIterator in input) {
    return { name: "the input", reader: new ByteReader(piecesOf(input, "the input", signal)) };
  }
  const { source, release } = await holdSource(input, { signal });
  defer(release);
  if (isAmong(source.name, ownPaths)) {
    throw new UsageError(`${source.name} cannot be replaced by its own import; write to another name`);
  }
  return { name: source.name, source, reader: new ByteReader(readPieces(source, 0, source.size, signal)) };
}

function isTar(start: Buffer): boolean {
  return isHeader(start) || (start.length === blockSize && isZero(start));
}

function notTar(name: string, start: Buffer, what: string): TuckboxError {
  if (start.length === 0) return new TuckboxError("ERR_TRUNCATED", `${name} is empty`);
  if (start.toString("latin1", 257, 262) !== "ustar") return new FormatError(`${name} ${what}`);
  return start.length < blockSize
    ? cutShort(name, "in its first header")
    : new FormatError(`${name} is damaged: its first header fails its checksum`);
}

/** Tells the format from the first bytes, not from the name. */
export async function openMembers(
  input: ImportInput,
  context: InputContext,
): Promise<{ format: "tar" | "tar.gz" | "tar.zst" | "zip"; members: AsyncIterable<Member> }> {
  const { names, issues, signal, defer } = context;
  const { name, reader, source } = await openBytes(input, context);
  defer(() => reader.close());
  const start = await reader.peek(blockSize);
  if (isTar(start)) return { format: "tar", members: new TarReader(reader, name, names, issues).members() };

  const magic = start.toString("hex", 0, 8);
  if (magic.startsWith("1f8b") || isZstd(start)) {
    const inner = new ByteReader((isZstd(start) ? unzstd : gunzip)(reader.pieces(), name));
    defer(() => inner.close());
    const first = await inner.peek(blockSize);
    if (!isTar(first)) throw notTar(name, first, "is compressed, but what it holds is not a tar file; pack it instead");
    return {
      format: isZstd(start) ? "tar.zst" : "tar.gz",
      members: new TarReader(inner, name, names, issues).members(),
    };
  }

  // The last part of a split zip starts with anything at all, and only its name gives it away.
  if (zipStarts.plain.test(magic) || zipStarts.program.test(magic) || (source && /\.zip$/i.test(name))) {
    // A zip's directory is at its end, and only there are modes and symlinks told.
    const whole = source ?? (await spool(reader.pieces(), { name, signal }));
    if (!source) defer(() => whole.close?.());
    const { ZipReader } = await import("./zip/read.js");
    const zip = new ZipReader(whole, names, issues, signal);
    if (zipStarts.plain.test(magic) || (await zip.hasDirectory())) return { format: "zip", members: zip.members() };
  }

  const [, what, advice] = otherFormats.find(([pattern]) => pattern.test(magic)) ?? [];
  if (what) throw new TuckboxError("ERR_UNSUPPORTED", `${name} is ${what}, which cannot be imported; ${advice}`);
  throw notTar(name, start, "is not a tar or zip file; to store it as it is, pack it");
}
