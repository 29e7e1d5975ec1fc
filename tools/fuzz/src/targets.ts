import { deepEqual, equal, ok } from "node:assert/strict";
import { createHash } from "node:crypto";
import { defaultLimits, type Limits, TuckboxError } from "@tuckbox/format";
import { concatBytes } from "@tuckbox/format/internal";
import { repairArchive } from "@tuckbox/parity";
import {
  type Archive,
  checkFrames,
  diffArchives,
  findChunk,
  listChunks,
  type OpenOptions,
  openArchive,
  verifyArchive,
} from "@tuckbox/reader";
import { salvageArchive } from "@tuckbox/reader/salvage";
import { appendArchive, MemorySink, mergeArchives, vacuumArchive } from "@tuckbox/writer";
import { assemble, harm } from "./assemble.js";
import type { Plan } from "./plan.js";

/** Low enough that an input which stays within them is quick. */
export const limits: Limits = {
  ...defaultLimits,
  kdfMemory: 2 ** 20,
  kdfCost: 2 ** 12,
  blockSize: 2 ** 20,
  pageSize: 2 ** 18,
  totalSize: 2 ** 21,
};

/** A `TuckboxError` is always a fair answer. Anything else that is thrown is a finding. */
export async function orUndefined<T>(run: () => Promise<T>): Promise<T | undefined> {
  try {
    return await run();
  } catch (error) {
    if (error instanceof TuckboxError) return undefined;
    throw error;
  }
}

const sha256 = (bytes: Uint8Array): string => createHash("sha256").update(bytes).digest("hex");

/** What each path holds: a file's hash, or another entry's type and target. `undefined` for a file that fails. */
type Contents = Map<string, string | undefined>;

async function contentsOf(archive: Archive): Promise<Contents> {
  const contents: Contents = new Map();
  for await (const entry of archive.entries()) {
    ok(!contents.has(entry.path), "a path is listed twice");
    const bytes = entry.type === "file" ? await orUndefined(() => archive.read(entry)) : undefined;
    contents.set(entry.path, entry.type === "file" ? bytes && sha256(bytes) : `${entry.type} ${entry.target}`);
    if (!bytes) continue;
    equal(bytes.length, entry.size, "a file has another length than its entry says");
    if (entry.sha256) equal(sha256(bytes), entry.sha256, "a file has another hash than its entry says");
    const [offset, length] = [bytes.length >> 2, bytes.length >> 1];
    const range = await archive.read(entry.id, { offset, length });
    equal(Buffer.compare(range, bytes.subarray(offset, offset + length)), 0, "a range differs from the whole file");
  }
  return contents;
}

async function using<T>(file: Uint8Array, options: OpenOptions, use: (archive: Archive) => Promise<T>): Promise<T> {
  const archive = await openArchive(file, options);
  try {
    return await use(archive);
  } finally {
    await archive.close();
  }
}

interface Case {
  plan: Plan;
  file: Uint8Array;
  /** The file before its damage. */
  whole: Uint8Array;
  options: OpenOptions;
}

/** Damage may take entries away, but whatever is read must be what some commit of the sound archive has. */
async function checkAgainstWhole({ plan, whole, options }: Case, contents: Contents): Promise<void> {
  if (plan.damage.length === 0 || plan.altered) return;
  const report = await orUndefined(() => using(whole, options, (archive) => verifyArchive(archive)));
  if (!report?.ok) return;
  const versions: Contents[] = [];
  for (let at = report.commits; at > 0; at--) versions.push(await using(whole, { ...options, at }, contentsOf));
  for (const [path, held] of contents) {
    ok(held === undefined || versions.some((version) => version.get(path) === held), "damage changed an entry");
  }
}

async function drain(items: AsyncIterable<unknown>): Promise<void> {
  await orUndefined(async () => {
    for await (const _ of items);
  });
}

async function browse(archive: Archive): Promise<void> {
  await drain(archive.list());
  await drain(archive.history());
  await orUndefined(() => archive.volumes());
  const { path, size } = await archive.entry(Math.floor(archive.commit.entries / 2));
  await orUndefined(() => archive.find(path.toUpperCase(), { ignoreCase: true }));
  await drain(archive.list(path.split("/")[0]));
  await orUndefined(() => archive.blockAt(path, Math.floor(size / 2)));
  await drain(archive.stream(path));
  const [chunk] = await listChunks(archive, path);
  if (chunk) await findChunk(archive, chunk.hash);
}

/** What the library writes from an archive that verifies must verify too, and hold the same. */
async function checkCopy(copy: Uint8Array, { file, options }: Case, what: string): Promise<void> {
  if (!(await using(file, options, (archive) => verifyArchive(archive))).ok) return;
  const read = async (archive: Archive): Promise<[boolean, Contents]> => {
    const contents = await contentsOf(archive);
    contents.delete("added");
    return [(await verifyArchive(archive)).ok, contents];
  };
  const expected = await using(file, options, read);
  const generous = { ...options, limits: { ...limits, totalSize: 4 * limits.totalSize } };
  deepEqual(await orUndefined(() => using(copy, generous, read)), expected, `${what} changed the archive`);
}

const targets: Record<Plan["target"], (given: Case) => Promise<unknown>> = {
  read: (given) =>
    using(given.file, given.options, async (archive) => {
      await orUndefined(async () => checkAgainstWhole(given, await contentsOf(archive)));
      await orUndefined(() => browse(archive));
      await using(given.file, { ...given.options, at: 1 }, (first) => drain(diffArchives(first, archive)));
    }),

  async verify({ file, options }) {
    await orUndefined(() => checkFrames(file, { limits }));
    await using(file, options, async (archive) => {
      await verifyArchive(archive, { quick: true });
      if (!(await verifyArchive(archive)).ok) return;
      const contents = await orUndefined(() => contentsOf(archive));
      ok(contents && ![...contents.values()].includes(undefined), "an archive verifies but cannot be read");
    });
  },

  async salvage(given) {
    const { archive, lost } = await salvageArchive(given.file, given.options);
    try {
      const contents = await orUndefined(() => contentsOf(archive));
      ok(contents && ![...contents.values()].includes(undefined), "a salvaged entry cannot be read");
      await checkAgainstWhole(given, contents);
      await orUndefined(() => browse(archive));
      await orUndefined(() => verifyArchive(archive, { quick: true }));
      if (lost.length > 0) return;
      const opened = await orUndefined(() => using(given.file, given.options, contentsOf));
      for (const [path, held] of opened ?? []) {
        if (held !== undefined) equal(contents.get(path), held, "salvage lost an entry without saying so");
      }
    } finally {
      await archive.close();
    }
  },

  async repair({ plan, file, whole }) {
    const sink = new MemorySink();
    const { status } = await repairArchive(file, sink, { limits, partial: true });
    if (status !== "repairable" || plan.altered || plan.damage.some(({ how }) => how === "repeat")) return;
    const bytes = sink.bytes();
    equal(Buffer.compare(bytes, whole.subarray(0, bytes.length)), 0, "a repair gave other bytes than the original's");
  },

  async rewrite(given) {
    const { file, options } = given;
    const [vacuumed, appended] = [new MemorySink(), new MemorySink()];
    const quick = { ...options, codec: "none", blockSize: 4096, unsigned: true } as const;
    await orUndefined(async () => {
      const flatten = file.length % 2 === 0;
      const how = file.length % 3 === 0 ? quick : { ...options, unsigned: true };
      await vacuumArchive({ source: file, sink: vacuumed }, { ...how, keep: 2, flatten, force: true });
      await checkCopy(vacuumed.bytes(), given, "a vacuum");
    });
    await orUndefined(() =>
      using(file, options, (archive) => mergeArchives([archive], new MemorySink(), { key: new Uint8Array(32) })),
    );
    const writer = await appendArchive({ source: file, sink: appended }, quick);
    try {
      await writer.add("added", "Hello, world!\n");
      await writer.finish();
    } finally {
      await writer.close();
    }
    await checkCopy(concatBytes([file, appended.bytes()]), given, "an append");
  },
};

/** Runs one input, and rejects if the outcome is neither the right data nor a `TuckboxError`. */
export async function execute(plan: Plan): Promise<void> {
  const whole = await assemble(plan);
  const given = { plan, whole, file: harm(whole, plan.damage), options: { ...plan.access, limits, jobs: 1 } };
  await orUndefined(() => targets[plan.target](given));
}
