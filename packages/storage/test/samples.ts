import { createCipheriv, createHash } from "node:crypto";
import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";

export const KiB = 1024;
export const MiB = 1024 * KiB;

/** Bytes without repeats, the same for the same seed. */
export function sample(length: number, seed = 0) {
  return new Uint8Array(
    createCipheriv("aes-128-ctr", Buffer.alloc(16, seed), Buffer.alloc(16)).update(Buffer.alloc(length)),
  );
}

/** For comparing large arrays quickly. */
export function digest(bytes: Uint8Array) {
  return createHash("sha256").update(bytes).digest("hex");
}

export function utf8(text: string) {
  return new TextEncoder().encode(text);
}

/** A directory that lasts for one test. */
export function scratch() {
  const directory = realpathSync(mkdtempSync(join(tmpdir(), "tuckbox-storage-")));
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

/** The error that `work` must fail with. */
export function failure(work: Promise<unknown>): Promise<Error & { code: string }> {
  return work.then(
    () => Promise.reject(new Error("expected a failure")),
    (error) => error,
  );
}
