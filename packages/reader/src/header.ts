import { crc32 } from "@tuckbox/crypto/internal";
import type { CipherName, Limits } from "@tuckbox/format";
import {
  decodeHeader,
  decodeHeaderLength,
  formatVersion,
  type Header,
  resolveLimits,
  type Slot,
  sizes,
  toHex,
} from "@tuckbox/format/internal";
import type { Source, SourceInput, SourceOptions } from "@tuckbox/storage";
import { holdSource } from "./source.js";

/** A key slot, without its key material. `memory` is in KiB. */
export type SlotInfo =
  | { type: "key" | "age" }
  | { type: "argon2id"; memory: number; passes: number; lanes: number }
  | { type: "pbkdf2"; rounds: number }
  | { type: "unknown"; id: number };

/** What anyone can see of an archive, key or no key. */
export interface HeaderInfo {
  version: number;
  /** 32 hexadecimal digits. */
  id: string;
  cipher: CipherName;
  slots: SlotInfo[];
  optionalFlags: number;
  headerLength: number;
  /** Of the whole archive, in bytes. */
  size: number;
}

/** What every call that reads an archive takes, with or without a key. */
export interface AccessOptions {
  limits?: Partial<Limits>;
  /** For URLs: headers, time-out and retries. */
  request?: Omit<SourceOptions, "signal">;
  signal?: AbortSignal;
}

export async function loadHeader(source: Source, limits: Limits, signal?: AbortSignal): Promise<Header> {
  const start = await source.read(0, Math.min(source.size, sizes.header), signal);
  const bytes = await source.read(0, decodeHeaderLength(start, source.size, limits), signal);
  return decodeHeader(new Uint8Array(bytes), limits, crc32);
}

export function describeSlot(slot: Slot): SlotInfo {
  if (slot.type === "argon2id") return { type: slot.type, memory: slot.memory, passes: slot.passes, lanes: slot.lanes };
  if (slot.type === "pbkdf2") return { type: slot.type, rounds: slot.rounds };
  return slot.type === "unknown" ? { type: slot.type, id: slot.id } : { type: slot.type };
}

export function describeHeader(header: Header, size: number): HeaderInfo {
  const { cipher, optionalFlags } = header;
  const slots = header.slots.map(describeSlot);
  return {
    version: formatVersion,
    id: toHex(header.archiveId),
    cipher,
    slots,
    optionalFlags,
    headerLength: header.bytes.length,
    size,
  };
}

/** Reads an archive's header without a key. Only its CRC is checked, so nothing in the answer is authenticated. */
export async function readHeader(input: SourceInput, options: AccessOptions = {}): Promise<HeaderInfo> {
  const { source, release } = await holdSource(input, { ...options.request, signal: options.signal });
  try {
    return describeHeader(await loadHeader(source, resolveLimits(options.limits), options.signal), source.size);
  } finally {
    await release();
  }
}
