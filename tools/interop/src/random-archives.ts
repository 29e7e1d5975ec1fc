import { createHash, createPrivateKey, createPublicKey } from "node:crypto";
import { join } from "node:path";
import type { Entry, Open, Step, Vector } from "@tuckbox/conformance";
import { appendArchive, type CreateOptions, createArchive, vacuumArchive } from "@tuckbox/writer";
import fc from "fast-check";
import { tree } from "./arbitraries.js";
import { addEntry, hexOf, textOf } from "./wire.js";

const key = new Uint8Array(32).fill(7);
const password = "correct horse";
const signingKey = new Uint8Array(32).fill(9);

const plan = fc.record({
  // The defaults weigh most, since they are all that the shell decoder reads.
  cipher: fc.constantFrom("aes-256-gcm", "aes-256-gcm", "aes-256-gcm", "none", "chacha20-poly1305"),
  slot: fc.constantFrom("key", "key", "key", "argon2id", "pbkdf2"),
  codec: fc.constantFrom("zstd", "zstd", "zstd", "zstd", "zstd", "none", "lz4", "deflate", "brotli", "snappy"),
  blockSize: fc.constantFrom(2 ** 14, 2 ** 16, 2 ** 18),
  pad: fc.boolean(),
  parity: fc.constantFrom(0, 0, 0.05),
  later: fc.constantFrom("nothing", "nothing", "append", "append", "vacuum", "child", "sign"),
  first: tree(40_000),
  second: tree(40_000),
});

type Plan = typeof plan extends fc.Arbitrary<infer T> ? T : never;

function digest(content: Uint8Array): { size: number; sha256: string } {
  return { size: content.length, sha256: createHash("sha256").update(content).digest("hex") };
}

/** What a reader must find, worked out from the input and not from any reader. */
function stepsFor(entries: Entry[]): Step[] {
  const listed = entries.map(({ content, ...entry }) => ({
    ...entry,
    ...(content === undefined ? { size: 0 } : digest(Buffer.from(content, "hex"))),
  }));
  const files = entries
    .filter(({ type }) => type === "file")
    .map(({ path, content = "" }) => ({ path, bytes: Buffer.from(content, "hex") }));
  const ranges = files.map(({ path, bytes }): Step => {
    const [offset, length] = [Math.floor(bytes.length / 3), 70_000];
    return { op: "range", path, offset, length, ...digest(bytes.subarray(offset, offset + length)) };
  });
  const reads = files.map(({ path, bytes }): Step => ({ op: "read", path, ...digest(bytes) }));
  return [{ op: "list", entries: listed }, ...reads, ...ranges, { op: "verify" }];
}

function publicKeyOf(seed: Uint8Array): string {
  const der = Buffer.concat([Buffer.from("302e020100300506032b657004220420", "hex"), seed]);
  return createPublicKey(createPrivateKey({ key: der, format: "der", type: "pkcs8" }))
    .export({ format: "der", type: "spki" })
    .subarray(-32)
    .toString("hex");
}

async function build(directory: string, id: string, plan: Plan): Promise<Vector> {
  const { cipher, slot, codec, blockSize, pad, parity, later } = plan;
  const credentials = cipher === "none" ? {} : slot === "key" ? { key } : { password };
  const kdf = slot === "pbkdf2" ? { name: slot, rounds: 10 } : { name: "argon2id" as const, memory: 64, passes: 1 };
  const options: CreateOptions = {
    codec,
    blockSize,
    pad,
    parity,
    ...credentials,
    ...(cipher === "none" ? { encrypt: false } : { cipher, kdf }),
  };
  const open: Open =
    cipher === "none"
      ? {}
      : slot === "key"
        ? { keys: [Buffer.from(key).toString("hex")] }
        : { passwords: [hexOf(password)] };
  const features: string[] = [...(cipher === "none" ? [] : [cipher, slot]), ...(codec === "none" ? [] : [codec])];

  let file = join(directory, `${id}.tuck`);
  let entries = plan.first;
  const writer = await createArchive(file, { ...options, sign: later === "sign" ? signingKey : undefined });
  for (const entry of entries) await addEntry(writer, entry);
  await writer.finish();
  if (later === "sign") {
    open.signers = [publicKeyOf(signingKey)];
    features.push("signatures");
  } else if (later !== "nothing") {
    if (later === "child") {
      open.volumes = [file];
      features.push("volumes");
      file = join(directory, `${id}-child.tuck`);
    }
    const next = await (later === "child"
      ? createArchive(file, { ...options, base: open.volumes })
      : appendArchive(file, credentials));
    const dropped = entries.filter(({ type }, index) => type !== "directory" && index % 3 === 0);
    entries = entries.filter((entry) => !dropped.includes(entry));
    for (const entry of later === "child" ? entries : []) await addEntry(next, entry);
    for (const { path } of later === "child" ? [] : dropped) await next.remove(textOf(path));
    const added = plan.second.map((entry) => ({ ...entry, path: hexOf("second tree/") + entry.path }));
    for (const entry of added) await addEntry(next, entry);
    await next.finish();
    entries = [...entries, ...added].sort((a, b) => (a.path < b.path ? -1 : 1));
    if (later === "vacuum") await vacuumArchive(file, { ...credentials, keep: 2 });
  }
  const description = JSON.stringify({ cipher, slot, codec, blockSize, pad, parity, later });
  return { id, description, section: "", rules: [], features, file, open, steps: stepsFor(entries) };
}

/** Writes archives of seeded random trees as the TypeScript writer does for users, and gives them as vectors. */
export async function writeRandomArchives(directory: string): Promise<Vector[]> {
  const vectors: Vector[] = [];
  for (const sample of fc.sample(plan, { seed: 20_261_220, numRuns: 40 }))
    vectors.push(await build(directory, `random-${vectors.length}`, sample));
  return vectors;
}
