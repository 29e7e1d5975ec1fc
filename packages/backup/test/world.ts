import { createCipheriv, createHash } from "node:crypto";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { openRepository } from "@tuckbox/backup";
import { MemoryStore, type Store } from "@tuckbox/storage";
import { expect, onTestFinished } from "vitest";

export const key = new Uint8Array(32).fill(7);
const volumeSize = 2 ** 17;

export function scratch() {
  const directory = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "tuckbox-backup-")));
  onTestFinished(() => fs.rmSync(directory, { recursive: true, force: true }));
  return directory;
}

/** Bytes that do not compress, the same for the same seed. */
export function noise(seed, length = 150_000) {
  const secret = createHash("sha256").update(String(seed)).digest();
  return createCipheriv("aes-256-ctr", secret, Buffer.alloc(16)).update(Buffer.alloc(length));
}

export function write(directory, files: Record<string, string | Uint8Array>) {
  for (const [path, content] of Object.entries(files)) {
    fs.mkdirSync(dirname(join(directory, path)), { recursive: true });
    fs.writeFileSync(join(directory, path), content);
  }
}

/** Each path below a directory, with all that a restore must bring back. */
export function describeTree(directory) {
  const paths = fs.readdirSync(directory, { recursive: true, encoding: "utf8" }).sort();
  return Object.fromEntries(
    paths.map((path) => {
      const full = join(directory, path);
      const stats = fs.lstatSync(full, { bigint: true });
      if (stats.isSymbolicLink()) return [path, `-> ${fs.readlinkSync(full)}`];
      if (stats.isDirectory()) return [path, `directory ${stats.mode}`];
      const hash = createHash("sha256").update(fs.readFileSync(full)).digest("hex");
      return [path, `${hash} ${stats.mode} ${stats.mtimeNs / 1000n}`];
    }),
  );
}

export async function namesIn(store: Store, prefix = "") {
  const names: string[] = [];
  for await (const { name } of store.list(prefix)) names.push(name);
  return names;
}

export function flipByte(path, at = fs.statSync(path).size >> 1) {
  const bytes = fs.readFileSync(path);
  bytes[at] ^= 1;
  fs.writeFileSync(path, bytes);
}

/** A store that notes each call as "method name", and awaits `before` ahead of it. */
export function watch(inner: Store) {
  const watched = { calls: [] as string[], before: async (_call: string): Promise<unknown> => undefined, store: inner };
  const noted =
    (method) =>
    async (name, ...rest) => {
      watched.calls.push(`${method} ${name}`);
      await watched.before(`${method} ${name}`);
      return inner[method](name, ...rest);
    };
  watched.store = {
    name: inner.name,
    ...Object.fromEntries(
      ["status", "get", "open", "put", "delete", "rehydrate"].map((method) => [method, noted(method)]),
    ),
    async *list(prefix, options) {
      yield* await noted("list")(prefix, options);
    },
  } as Store;
  return watched;
}

/** Holds up the first call that matches until `release`. */
export function stallAt(watched: ReturnType<typeof watch>, pattern: RegExp) {
  let release = () => {};
  const reached = new Promise<void>((arrive) => {
    watched.before = async (call) => {
      if (!pattern.test(call)) return;
      watched.before = async () => {};
      await new Promise<void>((resolve) => {
        release = resolve;
        arrive();
      });
    };
  });
  return { reached, release: () => release() };
}

/** One machine: a source directory, a cache, and its own connection to a repository. */
export async function machine(inner: Store = new MemoryStore(), files = {}) {
  const root = scratch();
  const [source, cacheDirectory] = [join(root, "source"), join(root, "cache")];
  fs.mkdirSync(source);
  write(source, files);
  const watched = watch(inner);
  const repository = await openRepository(watched.store, { key, create: true });
  onTestFinished(() => repository.close());
  return {
    ...{ root, source, cacheDirectory, repository, watched, store: inner },
    backup: (options = {}) => repository.backup(source, { cacheDirectory, volumeSize, ...options }),
    /** Gives the calls that match, and forgets all of them. */
    calls: (pattern: RegExp) => watched.calls.splice(0).filter((call) => pattern.test(call)),
    /** Restores into a new directory, and describes it. */
    async restored(options = {}) {
      const target = fs.mkdtempSync(join(root, "restored-"));
      const { issues, waiting } = await repository.restore(target, options);
      expect([issues, waiting.files]).toEqual([[], 0]);
      return describeTree(target);
    },
  };
}

/** Files that were changed within the last moments have no change stamp, and are always read again. */
export function settle() {
  return new Promise((resolve) => setTimeout(resolve, 60));
}
