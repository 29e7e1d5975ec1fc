import type { Reading, Slot, Step, WriteInput } from "@tuckbox/conformance";
import type { SlotOptions } from "@tuckbox/crypto";
import { createSha256 } from "@tuckbox/crypto/internal";
import { fromHex, toHex } from "@tuckbox/format/internal";
import { type Archive, openArchive, TuckboxError, verifyArchive } from "@tuckbox/reader";
import { MemorySink } from "@tuckbox/writer";
import { type CanonicalOptions, createCanonical } from "@tuckbox/writer/internal";
import {
  hexOf,
  parseAttributes,
  parseMetadata,
  parseTime,
  showAttributes,
  showEntry,
  showTime,
  textOf,
} from "./notation.js";

/** What opening gave, and then each step. */
interface Outcome {
  error?: string;
  answers: object[];
}

async function download(url: string): Promise<ArrayBuffer> {
  const response = await fetch(url);
  if (!response.ok) throw new Error(`${url}: HTTP ${response.status}`);
  return response.arrayBuffer();
}

function failure(error: unknown): { error: string } {
  if (error instanceof TuckboxError) return { error: error.code };
  throw error;
}

async function answer(archive: Archive, { op, path = "", offset, length }: Step): Promise<object> {
  if (op === "tail") return { length: archive.tailLength };
  if (op === "list") {
    const entries = [];
    for await (const entry of archive.entries()) entries.push(showEntry(entry));
    return { entries };
  }
  if (op === "info") {
    const { number, hash, timeNs, message, metadata } = archive.commit;
    return { number, hash, time: showTime(timeNs), message: hexOf(message), metadata: showAttributes(metadata) };
  }
  if (op === "verify") {
    const { ok, problems, failed } = await verifyArchive(archive);
    if (!ok) throw problems[0] ?? failed[0].error;
    return {};
  }
  const hash = createSha256();
  let size = 0;
  for await (const piece of archive.stream(textOf(path), { offset, length })) {
    hash.update(piece);
    size += piece.length;
  }
  return { size, sha256: toHex(hash.digest()) };
}

/** Takes a vector's steps, whose files are named by URL. It is told nothing of what they should give. */
export async function readVector({ file, open, steps }: Reading): Promise<Outcome> {
  let archive: Archive;
  try {
    archive = await openArchive(await download(file), {
      key: open.keys?.map(fromHex),
      password: open.passwords?.map(textOf),
      identity: open.identities?.map(textOf),
      signer: open.signers,
      volumes: await Promise.all((open.volumes ?? []).map(download)),
      at: open.commit,
      expectCommit: open.expectCommit,
      limits: open.limits,
    });
  } catch (error) {
    return { ...failure(error), answers: [] };
  }
  const answers = [];
  for (const step of steps) answers.push(await answer(archive, step).catch(failure));
  await archive.close();
  return { answers };
}

function slotOptions(slot: Slot): SlotOptions {
  if (slot.type === "key") return { key: fromHex(slot.key) };
  return { password: textOf(slot.password), kdf: { ...slot, name: slot.type } };
}

/** Writes a canonical vector, and gives it in hexadecimal. */
export async function writeVector(input: WriteInput): Promise<string> {
  const { slots, cipher, codec, blockSize, chunkSize, pageSize, pad } = input;
  const sink = new MemorySink();
  const writer = await createCanonical(sink, {
    ...{ codec, blockSize, chunkSize, pageSize, pad },
    ...(cipher === "none" ? { encrypt: false } : { cipher }),
    seed: fromHex(input.seed),
    time: parseTime(input.time),
    message: textOf(input.message),
    metadata: parseAttributes(input.metadata),
    slots: slots.map(slotOptions),
  } as CanonicalOptions);
  for (const entry of input.entries) {
    const [path, metadata] = [textOf(entry.path), parseMetadata(entry)];
    if (entry.type === "directory") await writer.addDirectory(path, metadata);
    else if (entry.type === "symlink") await writer.addSymlink(path, textOf(entry.target ?? ""), metadata);
    else await writer.add(path, fromHex(entry.content ?? ""), metadata);
  }
  await writer.finish();
  return toHex(sink.bytes());
}
