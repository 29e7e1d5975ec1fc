import * as fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { errnoOf } from "../file-error.js";
import { toFsPath } from "../fs-path.js";

const fsync = promisify(fs.fsync);
const largestWrite = 1 << 30;
const mostParts = 1024;

/** What pipes, devices and some file systems answer when they have nothing to sync. */
const cannotSync = new Set(["EINVAL", "ENOTSUP", "ENOSYS"]);

/** A file descriptor that is written in order, and never closed under a call that still uses it. */
export class Descriptor {
  readonly #borrowed: boolean;
  #busy: Promise<unknown> = Promise.resolve();
  #closing: Promise<void> | undefined;
  readonly fd: number;

  /** A `borrowed` descriptor is left open. */
  constructor(fd: number, borrowed = false) {
    this.fd = fd;
    this.#borrowed = borrowed;
  }

  /** Writes every byte, however few the system takes at a time. */
  async write(parts: readonly Uint8Array[]): Promise<void> {
    const rest = parts.filter((part) => part.length > 0);
    for (let first = 0; first < rest.length; ) {
      let written = await this.#writeSome(batchFrom(rest, first));
      while (first < rest.length && written >= rest[first].length) written -= rest[first++].length;
      if (written > 0) rest[first] = rest[first].subarray(written);
    }
  }

  async sync(): Promise<void> {
    try {
      await this.#use(() => fsync(this.fd));
    } catch (error) {
      if (!cannotSync.has(errnoOf(error) ?? "")) throw error;
    }
  }

  close(): Promise<void> {
    this.#closing ??= this.#busy.then(() => (this.#borrowed ? undefined : fs.closeSync(this.fd)));
    return this.#closing;
  }

  async #writeSome(batch: Uint8Array[]): Promise<number> {
    try {
      return await this.#use(() => writev(this.fd, batch));
    } catch (error) {
      // An inherited pipe may be non-blocking.
      if (errnoOf(error) !== "EAGAIN") throw error;
      await sleep(1);
      return 0;
    }
  }

  #use<T>(call: () => Promise<T>): Promise<T> {
    if (this.#closing) throw new Error("the file is closed");
    const result = call();
    this.#busy = result.catch(() => {});
    return result;
  }
}

/** Gives the number of bytes written. What `promisify` makes of `fs.writev` differs between Node.js and Deno. */
function writev(fd: number, parts: Uint8Array[]): Promise<number> {
  return new Promise((resolve, reject) => {
    fs.writev(fd, parts, (error, written) => (error ? reject(error) : resolve(written)));
  });
}

function batchFrom(parts: Uint8Array[], first: number): Uint8Array[] {
  const batch: Uint8Array[] = [];
  let room = largestWrite;
  for (let i = first; i < parts.length && batch.length < mostParts && room > 0; i++) {
    batch.push(parts[i].length > room ? parts[i].subarray(0, room) : parts[i]);
    room -= parts[i].length;
  }
  return batch;
}

/** Makes a directory's names durable, where the system allows that. */
export async function syncDirectory(path: string): Promise<void> {
  if (process.platform === "win32") return;
  let directory: Descriptor;
  try {
    directory = new Descriptor(fs.openSync(toFsPath(path), "r"));
  } catch (error) {
    // A drop box can be written but not opened.
    if (errnoOf(error) === "EACCES") return;
    throw error;
  }
  try {
    await directory.sync();
  } finally {
    await directory.close();
  }
}
