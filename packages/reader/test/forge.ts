import { BlockCoder, frameCapacity, sealCommit } from "@tuckbox/block/internal";
import { crc32, createSlots, deriveKeys, hmacSha256, randomBytes, sha256 } from "@tuckbox/crypto/internal";
import {
  concatBytes,
  Encoder,
  encodeCommit,
  encodeHeader,
  numberToKey,
  PageEncoder,
  writeBlockRecord,
  writeEntry,
  writeExtent,
  writeRoot,
} from "@tuckbox/format/internal";

const packing = { codec: "zstd", level: 1, detect: false, pad: false } as const;
const none = { count: 0 };

export const encoded = (write) => write(new Encoder()).view();
export const entry = (fields) => encoded((to) => writeEntry(to, { type: "file", size: 0, extents: [], ...fields }));
export const numbered = (i) => `f${String(i).padStart(7, "0")}`;

/** Writes archives whose every hash and MAC is right, and that no honest writer would make. */
export class Forge {
  #frames: Uint8Array[] = [];
  #offset = 0;
  #previous;
  #number = 0;
  #blocks = [];
  #context;
  archiveId = randomBytes(16);
  contentLength = 0;

  /** With `credentials` it is encrypted; `editSlots` then has the last word on its slots. */
  static async start(credentials = undefined, editSlots = (slots) => slots) {
    const forge = new Forge();
    const { archiveId } = forge;
    const masterKey = credentials ? randomBytes(32) : new Uint8Array(32);
    const { commitment, headerKey, commitKey, blockKey } = deriveKeys(masterKey, archiveId);
    const cipher = credentials ? "aes-256-gcm" : "none";
    const slots = credentials ? editSlots(await createSlots(credentials, masterKey)) : [];
    const fields = { cipher, optionalFlags: 0, archiveId, commitment, slots };
    const { bytes } = encodeHeader(fields, (covered) => hmacSha256(headerKey, covered), crc32);
    forge.#frames.push(bytes);
    const coder = await BlockCoder.create({ cipher, archiveId, blockKey });
    forge.#context = { coder, core: bytes.subarray(0, 68), commitKey };
    return forge;
  }

  #append(frame) {
    const reference = { offset: this.#offset, length: frame.length, hash: sha256(frame) };
    this.#frames.push(frame);
    this.#offset += frame.length;
    return reference;
  }

  async #seal(kind, content, position = 0) {
    const into = new Uint8Array(frameCapacity(content.length));
    const job = { kind, content, position, packing, nonce: randomBytes(12), into };
    return this.#append(into.slice(0, (await this.#context.coder.sealFrame(job)).length));
  }

  /** `length` is what the block table will say of it. */
  async data(content, length = content.length) {
    const frame = await this.#seal("data", content, this.contentLength);
    this.#blocks.push([numberToKey(this.contentLength), encoded((to) => writeBlockRecord(to, { length, frame }))]);
    this.contentLength += length;
  }

  async leaf(table, records, level = 0, count = records.length) {
    const page = new PageEncoder();
    for (const [key, value] of records) page.add(key, value);
    return { count, page: await this.#seal("page", page.finish(table, level)), first: records[0][0], level };
  }

  branch(table, children) {
    const records = children.map((child) => [child.first, encoded((to) => writeRoot(to, child))]);
    const count = children.reduce((sum, child) => sum + child.count, 0);
    return this.leaf(table, records, children[0].level + 1, count);
  }

  /** A leaf of `count` extents of one byte each, at the content offsets that `offsetOf` gives. */
  extents(count, offsetOf) {
    const extent = (i) => encoded((to) => writeExtent(to, { volume: 0, offset: offsetOf(i), length: 1 }));
    return this.leaf(
      "extents",
      Array.from({ length: count }, (_, i) => [numberToKey(i), extent(i)]),
    );
  }

  async commit(fields = {}, signers = []) {
    const blocks = fields.blocks ?? (this.#blocks.length > 0 ? await this.leaf("blocks", this.#blocks) : none);
    const body = encodeCommit({
      ...{ number: ++this.#number, timeNs: 0n, previous: this.#previous, contentLength: this.contentLength },
      ...{ entries: none, blocks, chunks: none, volumes: none, blockCount: 0, entriesWritten: 0, entriesRemoved: 0 },
      settings: { blockSize: 4096, codec: 1, level: 1, padding: 0, parity: 0 },
      ...{ message: "", metadata: {}, extensions: {}, ...fields },
    });
    const plain = await this.#context.coder.compress(body, 0, packing);
    this.#previous = this.#append(await sealCommit(this.#context, plain, randomBytes(12), this.#offset, signers));
    return { frame: this.#previous, blocks };
  }

  /** Commits these entries, and gives the archive. */
  async finish(records, fields = {}) {
    await this.commit({ entries: await this.leaf("entries", records), ...fields });
    return this.bytes();
  }

  bytes() {
    return concatBytes(this.#frames);
  }
}
