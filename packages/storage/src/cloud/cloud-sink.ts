import { StorageError } from "@tuckbox/format";
import { existsError } from "../file-error.js";
import { guardSink, type Sink, type SinkOptions } from "../sink.js";
import { type Bucket, type Creation, call, lookUp, type Upload } from "./bucket.js";
import type { CloudOptions } from "./cloud-source.js";
import { forSending, md5Of, newCreation, publish, putObject } from "./publish.js";

const mebibyte = 1 << 20;
/** Parts are sent side by side while they take no more memory than this. */
const inFlightBudget = 32 * mebibyte;

/** Doubles every 1,000 parts, so that small uploads need little memory and 10,000 parts still pass 5 TiB. */
function partSize(index: number): number {
  return Math.min(8 * 2 ** Math.floor(index / 1000), 2000) * mebibyte;
}

class PartSink implements Sink {
  readonly #bucket: Bucket;
  readonly #key: string;
  readonly #creation: Creation;
  readonly #options: CloudOptions;
  /** Aborted by the first part that fails for good, with its error, or by `abort`. */
  readonly #stop = new AbortController();
  readonly #sending = new Set<Promise<void>>();
  #upload: Promise<Upload> | undefined;
  #spare: Uint8Array[] = [];
  #part: Uint8Array = Buffer.allocUnsafeSlow(partSize(0));
  #filled = 0;
  #count = 0;

  constructor(bucket: Bucket, key: string, creation: Creation, options: CloudOptions) {
    this.#bucket = bucket;
    this.#key = key;
    this.#creation = creation;
    this.#options = options;
  }

  async write(parts: Uint8Array[]): Promise<void> {
    this.#stop.signal.throwIfAborted();
    for (const bytes of parts) {
      for (let at = 0; at < bytes.length; ) {
        if (this.#filled === this.#part.length) await this.#nextPart();
        const taken = bytes.subarray(at, at + this.#part.length - this.#filled);
        this.#part.set(taken, this.#filled);
        this.#filled += taken.length;
        at += taken.length;
      }
    }
  }

  async close(): Promise<void> {
    const options = { ...this.#options, signal: this.#stop.signal };
    if (!this.#upload) {
      return putObject(this.#bucket, this.#key, this.#part.subarray(0, this.#filled), this.#creation, options);
    }
    const upload = await this.#send();
    await Promise.all(this.#sending);
    // Joining the parts can take a service minutes, so it gets as long as sending one would.
    await publish(this.#bucket, this.#key, this.#creation, options, this.#part.length, async (signal) => {
      await upload.complete(this.#count, signal);
      return undefined;
    });
  }

  async abort(): Promise<void> {
    this.#stop.abort();
    await Promise.all(this.#sending);
    const upload = await this.#upload;
    if (!upload) return;
    const options = { ...this.#options, retries: 4 };
    await call(this.#bucket, "clean up", this.#key, options, ({ signal }) => upload.abort(signal));
  }

  async #nextPart(): Promise<void> {
    await this.#send();
    const size = partSize(this.#count);
    while (this.#sending.size > 1 && this.#sending.size * size >= inFlightBudget) await Promise.race(this.#sending);
    this.#stop.signal.throwIfAborted();
    this.#spare = this.#spare.filter((part) => part.length === size);
    this.#part = this.#spare.pop() ?? Buffer.allocUnsafeSlow(size);
    this.#filled = 0;
  }

  /** Starts to send the part that was being filled. */
  async #send(): Promise<Upload> {
    const [bucket, key, part] = [this.#bucket, this.#key, this.#part];
    if (this.#count === bucket.mostParts) {
      throw new StorageError("ERR_IO", `cannot write ${bucket.url}${key}: it is too large for one object`);
    }
    this.#stop.signal.throwIfAborted();
    // Not cancelled by an abort, which needs the answer to clean up.
    this.#upload ??= call(bucket, "write", key, this.#options, ({ signal }) =>
      bucket.startUpload(key, this.#creation, signal),
    );
    const upload = await this.#upload;
    const index = this.#count++;
    const bytes = part.subarray(0, this.#filled);
    const md5 = md5Of(bytes);
    const options = forSending({ ...this.#options, signal: this.#stop.signal }, bytes.length);
    const sending: Promise<void> = call(bucket, "write", key, options, ({ signal }) =>
      upload.sendPart(index, bytes, md5, signal),
    )
      .then(
        () => void this.#spare.push(part),
        (error) => this.#stop.abort(error),
      )
      .finally(() => this.#sending.delete(sending));
    this.#sending.add(sending);
    return upload;
  }
}

/** A sink whose object appears, whole, on `close`. */
export async function cloudSink(bucket: Bucket, key: string, options: SinkOptions & CloudOptions): Promise<Sink> {
  const name = bucket.url + key;
  const { overwrite, timeout, retries } = options;
  if (!overwrite) {
    // Only to fail early: credentials that may write need not be allowed to look, and publishing checks again.
    const found = await lookUp(bucket, key, { timeout, retries: Math.min(retries ?? 2, 2) }).catch(() => undefined);
    if (found) throw existsError(name);
  }
  return guardSink(name, new PartSink(bucket, key, newCreation({ overwrite }), { timeout, retries }), (error) => error);
}
