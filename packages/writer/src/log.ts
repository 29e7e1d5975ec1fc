import {
  BlockPool,
  breathe,
  commitFrameLength,
  contentStart,
  copyBytes,
  frameCapacity,
  type Packing,
  type Sealed,
  sealCommit,
} from "@tuckbox/block/internal";
import { type Random, type Signer, sha256 } from "@tuckbox/crypto/internal";
import { TuckboxError } from "@tuckbox/format";
import { type Reference, sizes, totalLength } from "@tuckbox/format/internal";
import type { ParityEncoder } from "@tuckbox/parity/internal";
import type { Sink } from "@tuckbox/storage";
import type { Keyed } from "./header.js";
import type { WriteSettings } from "./settings.js";

/** Room for a block: fill the start of `content`, then submit it. */
export interface BlockBuffer {
  content: Uint8Array;
  frame: Uint8Array;
}

interface Queued {
  kind: "data" | "page";
  frame: Uint8Array;
  sealing: Promise<void>;
  sealed?: Sealed;
  placed(reference: Reference): void;
}

export interface LogStart {
  keyed: Keyed;
  sink: Sink;
  settings: WriteSettings;
  random: Random;
  /** How long the log is so far, and how many blocks it has. */
  offset: number;
  blockCount: number;
  /** How many of those bytes are the remains of a broken-off write. */
  tailLength?: number;
  /** Takes a copy of each page and commit frame, by offset, for a writer that must read its own index back. */
  index?: Map<number, Uint8Array>;
}

/** With random 96-bit nonces, one key is good for this many blocks (FORMAT.md §14). */
const mostBlocks = 2 ** 32;
const noNonce = new Uint8Array(0);

/** Appends the frames of one commit to a sink. Blocks are sealed side by side and written in the order given. */
export class LogWriter {
  readonly #start: LogStart;
  readonly pool: BlockPool;
  readonly #parity: ParityEncoder | undefined;
  readonly #queue: Queued[] = [];
  readonly #depth: number;
  #pumping: Promise<void> | undefined;
  #wake: (() => void) | undefined;
  #failure: { error: unknown } | undefined;
  offset: number;
  blockCount: number;

  private constructor(start: LogStart, parity: ParityEncoder | undefined) {
    const { jobs, blockSize } = start.settings;
    this.#start = start;
    this.#parity = parity;
    this.pool = new BlockPool(start.keyed.coder, jobs);
    this.#depth = Math.max(jobs + 1, Math.min(16 * jobs, Math.floor(2 ** 25 / blockSize)));
    this.offset = start.offset;
    this.blockCount = start.blockCount;
  }

  static async open(start: LogStart): Promise<LogWriter> {
    const {
      settings,
      keyed: { header },
      offset,
    } = start;
    if (settings.parity === 0) return new LogWriter(start, undefined);
    const { createParityEncoder } = await import("@tuckbox/parity/internal");
    return new LogWriter(
      start,
      await createParityEncoder(settings.parity, header.bytes, header.archiveId, offset, start.tailLength ?? 0),
    );
  }

  /** Whether any frame has been submitted. */
  get touched(): boolean {
    return this.blockCount > this.#start.blockCount;
  }

  /** Throws what went wrong with the sink, if anything has. There is no going on after that. */
  check(): void {
    if (this.#failure) throw this.#failure.error;
  }

  /** Waits until the sink has caught up enough. One caller at a time. */
  async acquire(length: number): Promise<BlockBuffer> {
    await breathe();
    while (this.#queue.length >= this.#depth && !this.#failure) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
    this.check();
    const frame = this.pool.acquire(frameCapacity(length));
    return { frame, content: frame.subarray(contentStart, contentStart + length) };
  }

  #nonce(): Uint8Array {
    this.blockCount++;
    if (this.#start.keyed.header.cipher === "none") return noNonce;
    if (this.blockCount <= mostBlocks) return this.#start.random(sizes.nonce);
    throw new TuckboxError("ERR_LIMIT", "the archive has used up the 2^32 blocks that one key is good for; vacuum it");
  }

  /** `placed` is called once the frame has its place in the log, at the latest by the end of {@link drain}. */
  submit(
    kind: "data" | "page",
    buffer: BlockBuffer,
    length: number,
    position: number,
    packing: Packing,
    placed: Queued["placed"],
  ): void {
    const job = {
      kind,
      content: buffer.content.subarray(0, length),
      position,
      packing,
      nonce: this.#nonce(),
      into: buffer.frame,
    };
    const sealing = this.pool.seal(job).then(
      (sealed) => {
        queued.sealed = sealed;
      },
      (error) => this.fail(error),
    );
    const queued: Queued = { kind, frame: buffer.frame, sealing, placed };
    this.#queue.push(queued);
    this.#pumping ??= this.#pump();
  }

  async page(content: Uint8Array, placed: Queued["placed"]): Promise<void> {
    const buffer = await this.acquire(content.length);
    copyBytes(content, buffer.content, 0);
    this.submit("page", buffer, content.length, 0, { ...this.#start.settings.packing, detect: false }, placed);
  }

  /** Makes everything that is under way, and every later call, fail with `error`. */
  fail(error: unknown): void {
    this.#failure ??= { error };
    this.#wake?.();
  }

  async #pump(): Promise<void> {
    try {
      while (this.#queue.length > 0) {
        await this.#queue[0].sealing;
        this.check();
        const unsealed = this.#queue.findIndex((queued) => !queued.sealed);
        const batch = this.#queue.slice(0, unsealed < 0 ? undefined : unsealed);
        await this.#start.sink.write(batch.flatMap((queued) => this.#place(queued)));
        for (const { frame } of this.#queue.splice(0, batch.length)) this.pool.release(frame);
        this.#wake?.();
      }
    } catch (error) {
      this.fail(error);
    }
    this.#pumping = undefined;
  }

  #place({ kind, frame, sealed, placed }: Queued): Uint8Array[] {
    const { length, hash } = sealed as Sealed;
    // A copy, since a stream may keep what it is given, and the buffer is used again.
    const bytes = this.#start.sink.paths?.length ? frame.subarray(0, length) : frame.slice(0, length);
    if (kind === "page") this.#start.index?.set(this.offset, bytes.slice());
    placed({ offset: this.offset, length, hash });
    const parts = [bytes, ...(this.#parity?.push([bytes]) ?? [])];
    this.offset += totalLength(parts);
    return parts;
  }

  /** Waits until all that was submitted is written. */
  async drain(): Promise<void> {
    await this.#pumping;
    this.check();
  }

  /** Ends the version. All else is durable before the commit is written, and nothing is written after an abort. */
  async commit(body: Uint8Array, signers: readonly Signer[]): Promise<Reference> {
    const { keyed, sink, settings } = this.#start;
    await this.drain();
    const plain = await keyed.coder.compress(body, 0, { ...settings.packing, detect: false });
    const offset = this.offset + (this.#parity?.closingLength(commitFrameLength(plain, signers)) ?? 0);
    const frame = await sealCommit(keyed, plain, this.#nonce(), offset, signers);
    this.check();
    if (this.#parity) await sink.write(this.#parity.close(frame));
    await sink.sync?.();
    this.check();
    const reference = { offset, length: frame.length, hash: sha256(frame) };
    this.#start.index?.set(offset, frame.slice());
    await sink.write([frame]);
    this.offset = offset + frame.length;
    return reference;
  }

  close(): Promise<void> {
    return this.pool.close();
  }
}
