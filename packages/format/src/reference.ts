import type { Decoder } from "./decoder.js";
import type { Encoder } from "./encoder.js";

/** Where a frame is, counted from the end of the header, and the SHA-256 of all of it. */
export interface Reference {
  offset: number;
  length: number;
  hash: Uint8Array;
}

/** A tree or subtree: how many leaf records it has and, unless that is 0, its top page. */
export interface Root {
  count: number;
  page?: Reference;
}

export function readReference(from: Decoder): Reference {
  return { offset: from.varint(), length: from.varint(), hash: from.bytes(32) };
}

export function writeReference(to: Encoder, reference: Reference): Encoder {
  return to.varint(reference.offset).varint(reference.length).bytes(reference.hash);
}

export function readRoot(from: Decoder): Root {
  const count = from.varint();
  return count > 0 ? { count, page: readReference(from) } : { count };
}

export function writeRoot(to: Encoder, root: Root): Encoder {
  to.varint(root.count);
  return root.page ? writeReference(to, root.page) : to;
}
