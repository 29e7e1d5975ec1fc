import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { openCommit } from "@tuckbox/block/internal";
import { loadAead, sha256 } from "@tuckbox/crypto/internal";
import {
  concatBytes,
  decodeFooter,
  decodeFrameHeader,
  Encoder,
  frameKinds,
  frameOverhead,
  fromHex,
  sizes,
  writeReference,
} from "@tuckbox/format/internal";
import { openArchive } from "@tuckbox/reader";
import { type Log, openLog } from "@tuckbox/reader/internal";
import { appendArchive, createArchive, MemorySink } from "@tuckbox/writer";
import { type Access, type Part, type Plan, targetNames } from "./plan.js";
import { limits, orUndefined } from "./targets.js";

interface Vector {
  id: string;
  file: string;
  open?: Partial<Record<"keys" | "passwords" | "identities" | "volumes", string[]>>;
}

/** Longer seeds slow every run down, and show nothing that the short ones do not. */
const longestSeed = 24 * 1024;

async function openPart(log: Log, frame: Uint8Array, offset: number): Promise<Part> {
  const [kind, codec] = frame.subarray(4);
  const payload = frame.slice(sizes.frameHeader, -sizes.crc);
  const label = writeReference(new Encoder(), { offset, length: frame.length, hash: sha256(frame) }).view();
  const named = { kind, codec: 0, label, nonce: log.header.cipher === "none" ? undefined : payload.slice(0, 12) };
  if (kind === frameKinds.page) return { ...named, bytes: (await log.coder.open(frame, "page", limits)).content };
  if (kind === frameKinds.commit) {
    const { body } = await openCommit(log, frame, offset, limits);
    const length = (decodeFooter(frame)?.signatureCount ?? 0) * sizes.signature;
    return { ...named, bytes: body, signatures: payload.slice(-sizes.footer - length, -sizes.footer) };
  }
  if (kind !== frameKinds.data) return { kind, codec, bytes: payload };
  await log.coder.open(frame, "data", limits);
  const { cipher, archiveId, blockKey } = log.coder.suite;
  const ad = concatBytes([archiveId, frame.subarray(0, sizes.frameHeader)]);
  return {
    ...named,
    codec,
    bytes: cipher === "none" ? payload : await (await loadAead(cipher, blockKey)).open(payload, ad),
  };
}

async function takeApart(ancestor: string, file: Uint8Array, access: Access): Promise<Plan> {
  const plan: Plan = { ancestor, target: "read", access, parts: [], altered: false, damage: [] };
  const opened = await orUndefined(() => openLog(file, { ...access, limits }));
  if (!opened) return { ...plan, parts: [{ kind: 0, codec: 0, bytes: file }] };
  const { log } = opened;
  const { bytes, cipher } = log.header;
  plan.header = {
    bytes: bytes.slice(0, -sizes.headerTrailer),
    cipher,
    masterKey: new Uint8Array(log.unlocked.masterKey),
  };
  const frames = file.subarray(bytes.length);
  let done = 0;
  const keepRaw = (end: number): void => {
    if (done < end) plan.parts.push({ kind: 0, codec: 0, bytes: frames.slice(done, end) });
  };
  for (let at = 0; at < frames.length; at++) {
    const end = at + (decodeFrameHeader(frames.subarray(at))?.length ?? frames.length) + frameOverhead;
    const part = end <= frames.length && (await orUndefined(() => openPart(log, frames.slice(at, end), at)));
    if (!part) continue;
    keepRaw(at);
    plan.parts.push({ ...part, bytes: new Uint8Array(part.bytes) });
    done = end;
    at = end - 1;
  }
  keepRaw(frames.length);
  await opened.close();
  return plan;
}

/** A vector's files in an archive with parity and two commits, which no vector has. */
async function withParity(file: Uint8Array, access: Access, hash: boolean): Promise<Uint8Array> {
  const source = await openArchive(file, access);
  const [first, second] = [new MemorySink(), new MemorySink()];
  const options = { parity: 0.05, codec: "none", hash, time: 0n } as const;
  const writer = await createArchive(first, { ...options, encrypt: false, reproducible: true });
  for await (const entry of source.entries()) {
    if (entry.type === "file") await writer.add(entry.path, await source.read(entry));
  }
  await writer.finish();
  await source.close();
  if (hash) return first.bytes();
  const appender = await appendArchive({ source: first.bytes(), sink: second }, options);
  await appender.add("inner.tuck", file);
  await appender.finish();
  return concatBytes([first.bytes(), second.bytes()]);
}

/** The golden vectors, taken apart. Each valid one is there once for every target. */
export async function loadSeeds(): Promise<Plan[]> {
  const manifest = createRequire(import.meta.url).resolve("@tuckbox/golden-vectors/manifest.json");
  const read = (name: string): Uint8Array => new Uint8Array(readFileSync(join(dirname(manifest), name)));
  const text = (hex: string): string => Buffer.from(hex, "hex").toString();
  const seeds: Plan[] = [];
  const add = (plan: Plan, targets: readonly Plan["target"][]): void => {
    for (const target of targets) seeds.push({ ...plan, target });
  };
  const { vectors } = JSON.parse(readFileSync(manifest, "utf8")) as { vectors: Vector[] };
  for (const [index, { id, file: name, open = {} }] of vectors.entries()) {
    const file = read(name);
    if (file.length > longestSeed) continue;
    const access = {
      key: open.keys?.map(fromHex),
      password: open.passwords?.map(text),
      identity: open.identities?.map(text),
      volumes: open.volumes?.map(read),
    };
    const isValid = name.startsWith("valid/");
    add(await takeApart(id, file, access), isValid ? targetNames : [targetNames[index % targetNames.length]]);
    if (!isValid || !(id === "example" || id.startsWith("codec-none") || id.includes("plain")) || open.volumes)
      continue;
    for (const hash of [true, false]) {
      const made = await orUndefined(() => withParity(file, access, hash));
      if (made) add(await takeApart(`${id} with parity`, made, {}), ["repair", "salvage"]);
    }
  }
  return seeds;
}
