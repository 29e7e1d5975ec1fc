import { createHash } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { openArchive, verifyArchive } from "@tuckbox/reader";
import { appendArchive, createArchive, MemorySink } from "@tuckbox/writer";
import { expect, onTestFinished } from "vitest";

export const key = new Uint8Array(32).fill(1);
export const quickKdf = { name: "argon2id", memory: 64, passes: 1 };

export function noise(length, seed = "") {
  return createHash("shake128", { outputLength: length }).update(String(seed)).digest();
}

/** Compresses to about half. */
export function prose(length, seed = "") {
  return Buffer.from(
    noise(Math.ceil(length / 2), seed)
      .toString("hex")
      .slice(0, length),
  );
}

export function sha256(bytes) {
  return createHash("sha256").update(bytes).digest("hex");
}

/** A directory that goes when the test ends. Gives a function that makes paths in it. */
export function scratch() {
  const directory = mkdtempSync(join(tmpdir(), "tuckbox-test-"));
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }));
  return (...names) => join(directory, ...names);
}

async function fill(writer, files) {
  for (const [path, content] of Object.entries(files))
    await (content === null ? writer.remove(path) : writer.add(path, content));
  return writer.finish();
}

export async function create(target, files, options = { key }) {
  return fill(await createArchive(target, options), files);
}

/** `null` removes a path. */
export async function append(location, files, options = { key }) {
  return fill(await appendArchive(location, options), files);
}

export async function packed(files, options = { key }) {
  const sink = new MemorySink();
  await create(sink, files, options);
  return sink.bytes();
}

export async function opened(input, options = { key }) {
  const archive = await openArchive(input, options);
  onTestFinished(() => archive.close());
  return archive;
}

export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

export async function hashesIn(archive) {
  const hashes = {};
  for await (const { path, type } of archive.entries())
    if (type === "file") hashes[path] = sha256(await archive.read(path));
  return hashes;
}

export function hashesOf(files) {
  return Object.fromEntries(Object.entries(files).map(([path, content]) => [path, sha256(content)]));
}

/** The archive has just these files, and passes verification. */
export async function expectHolds(input, files, options = { key }) {
  const archive = await openArchive(input, options);
  try {
    expect(await hashesIn(archive)).toEqual(hashesOf(files));
    expect(await verifyArchive(archive)).toMatchObject({ ok: true, failed: [], problems: [] });
  } finally {
    await archive.close();
  }
}

export function failsWith(promise, code, message = /./) {
  return expect(promise).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
}
