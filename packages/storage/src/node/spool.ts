import { openSync, unlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { UsageError } from "@tuckbox/format";
import { fileError } from "../file-error.js";
import type { Source } from "../source.js";
import { Descriptor } from "./descriptor.js";
import { descriptorSource } from "./file-source.js";
import { temporaryPath } from "./temporary.js";

/**
 * Makes a stream seekable by reading all of it into a private, nameless file in the temporary directory. The space is
 * freed when the source is closed or the process ends. `name` is for messages, and defaults to "standard input".
 */
export async function spool(
  stream: AsyncIterable<Uint8Array>,
  { name = "standard input", signal }: { name?: string; signal?: AbortSignal } = {},
): Promise<Source> {
  function spoolError(error: unknown): never {
    throw fileError(error, `keep a copy of ${name} in`, `${tmpdir()} (TMPDIR chooses the place)`);
  }

  let file: Descriptor;
  try {
    const path = temporaryPath(join(tmpdir(), "spool"));
    file = new Descriptor(openSync(path, "wx+", 0o600));
    unlinkSync(path);
  } catch (error) {
    spoolError(error);
  }

  async function copy(): Promise<void> {
    for await (const chunk of stream) {
      if (typeof chunk === "string") throw new UsageError(`${name} gives text; do not set an encoding on it`);
      await file.write([chunk]).catch(spoolError);
    }
  }

  const finished = new AbortController();
  try {
    signal?.throwIfAborted();
    await new Promise((resolve, reject) => {
      signal?.addEventListener("abort", reject, { signal: finished.signal });
      copy().then(resolve, reject);
    });
    return descriptorSource(name, file.fd);
  } catch (error) {
    await file.close();
    (stream as { destroy?(): void }).destroy?.();
    signal?.throwIfAborted();
    throw fileError(error, "read", name);
  } finally {
    finished.abort();
  }
}
