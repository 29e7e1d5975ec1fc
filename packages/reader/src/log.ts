import { BlockCoder, BlockPool, type CommitContext, copyBytes } from "@tuckbox/block/internal";
import { type Unlocked, wipe } from "@tuckbox/crypto/internal";
import { FormatError, type Limits } from "@tuckbox/format";
import {
  type BlockKind,
  checkFrameLength,
  frameOverhead,
  type Header,
  type Reference,
  sizes,
} from "@tuckbox/format/internal";
import type { Source } from "@tuckbox/storage";
import { fillers } from "@tuckbox/storage/internal";
import type { Block } from "./blocks.js";
import type { FrameCache } from "./cache.js";
import type { TreeNode } from "./tree.js";

/** What an open archive and its volumes share. */
export interface Shared {
  limits: Limits;
  pages: FrameCache<TreeNode>;
  blocks: FrameCache<Block>;
  jobs: number | undefined;
  /** How far to read ahead, in bytes of content; `undefined` to suit the source. */
  prefetch: number | undefined;
  /** Aborted on close. Loads serve many callers at once, so they take no caller's signal. */
  closed: AbortSignal;
}

/** One unlocked archive file: the frames after its header, and the keys to them. */
export class Log implements CommitContext {
  readonly source: Source;
  readonly header: Header;
  readonly unlocked: Unlocked;
  readonly shared: Shared;
  readonly coder: BlockCoder;
  readonly pool: BlockPool;
  readonly #ownsPool: boolean;
  readonly core: Uint8Array;
  readonly commitKey: Uint8Array;
  readonly length: number;

  private constructor(
    source: Source,
    header: Header,
    unlocked: Unlocked,
    shared: Shared,
    coder: BlockCoder,
    pool?: BlockPool,
  ) {
    this.source = source;
    this.header = header;
    this.unlocked = unlocked;
    this.shared = shared;
    this.coder = coder;
    this.pool = pool ?? new BlockPool(coder, shared.jobs);
    this.#ownsPool = !pool;
    this.core = header.bytes.subarray(0, sizes.core);
    this.commitKey = unlocked.keys.commitKey;
    this.length = source.size - header.bytes.length;
  }

  /** A volume borrows its archive's `pool`, as a backup may have thousands of them open. */
  static async open(
    source: Source,
    header: Header,
    unlocked: Unlocked,
    shared: Shared,
    pool?: BlockPool,
  ): Promise<Log> {
    const suite = { cipher: header.cipher, archiveId: header.archiveId, blockKey: unlocked.keys.blockKey };
    return new Log(source, header, unlocked, shared, await BlockCoder.create(suite), pool);
  }

  /** Rules F1 and L4. `before` is where the commit that the reference was reached from starts. */
  checkReference({ offset, length }: Reference, kind: BlockKind, before: number): void {
    if (length < frameOverhead || offset + length > before) {
      throw new FormatError("malformed reference: it points outside its commit");
    }
    checkFrameLength(length, kind, this.shared.limits);
  }

  /** Reads bytes that nothing has authenticated yet. */
  async read(offset: number, length: number): Promise<Uint8Array> {
    this.shared.closed.throwIfAborted();
    const bytes = await this.source.read(this.header.bytes.length + offset, length, this.shared.closed);
    this.shared.closed.throwIfAborted();
    return bytes;
  }

  /** The same, into the caller's memory. */
  async readInto(offset: number, into: Uint8Array): Promise<void> {
    const fill = fillers.get(this.source.read);
    if (!fill) return copyBytes(await this.read(offset, into.length), into, 0);
    this.shared.closed.throwIfAborted();
    fill(this.header.bytes.length + offset, into);
  }

  async close(): Promise<void> {
    const { masterKey, keys } = this.unlocked;
    if (this.#ownsPool) await this.pool.close();
    wipe(masterKey, keys.headerKey, keys.commitKey, keys.blockKey);
  }
}
