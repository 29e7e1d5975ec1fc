// Pointer files (REPOSITORY.md §8).
import { closeSync, fstatSync, readFileSync } from "node:fs";
import { decodeTextFile } from "@tuckbox/crypto";
import { hmacSha256 } from "@tuckbox/crypto/internal";
import { type EntryRecord, fromHex, type Key, toHex } from "@tuckbox/format/internal";
import { openForReading } from "@tuckbox/fs/internal";
import type { Config } from "./config.js";
import { offloadedMark } from "./layout.js";

export const pointerSuffix = ".tuckptr";

export function isOffloaded({ attributes }: EntryRecord): boolean {
  return attributes?.[offloadedMark] === true;
}

/** A file's entry without the place of its content. */
export type Pointer = Required<Pick<EntryRecord, "sha256" | "size" | "mode" | "uid" | "gid" | "mtimeNs">>;

const largest = 4096;

/** The path that a pointer at `key` stands for, if `key` is named like one. */
export function pointedAt(key: Key): Key | undefined {
  const target = key.endsWith(pointerSuffix) ? key.slice(0, -pointerSuffix.length) : "";
  return /(?:^|\/)\.{0,2}$/.test(target) ? undefined : target;
}

function macOf(config: Config, { sha256, size, mode, uid, gid, mtimeNs }: Record<string, unknown>): string {
  const text = ["tuckbox v1 pointer", config.id, sha256, size, mode, uid, gid, mtimeNs].join(" ");
  return toHex(hmacSha256(config.key, Buffer.from(text)));
}

export function encodePointer(config: Config, { sha256, size, mode, uid, gid, mtimeNs }: Pointer): string {
  const fields = { sha256: toHex(sha256), size, mode, uid, gid, mtimeNs: String(mtimeNs) };
  return `${JSON.stringify({ tuckboxPointer: 1, repository: config.id, ...fields, mac: macOf(config, fields) }, null, 2)}\n`;
}

/** Why a file that is named like a pointer cannot be followed. An `ordinary` one does not even look like one. */
export type Unusable = "ordinary" | keyof typeof flaws;

/** Each ends a sentence about a pointer. */
export const flaws = {
  damaged: "is damaged",
  foreign: "points into another repository",
  newer: "was written by a later release of Tuckbox",
} as const;

function textOf(bytes: Buffer): string {
  try {
    return decodeTextFile(bytes);
  } catch {
    return bytes.toString("latin1");
  }
}

/** System errors are thrown. */
export function readPointer(config: Config, disk: Key): Pointer | Unusable {
  const fd = openForReading(disk);
  let bytes: Buffer;
  try {
    const stats = fstatSync(fd);
    if (!stats.isFile() || stats.size > largest) return "ordinary";
    bytes = readFileSync(fd);
  } finally {
    closeSync(fd);
  }
  const text = textOf(bytes);
  // Either will do, so that damage to the other does not hide a pointer.
  if (!text.includes('"tuckboxPointer"') && !text.includes(`"${config.id}"`)) return "ordinary";
  try {
    const fields = JSON.parse(text);
    if (fields.tuckboxPointer !== 1) return fields.tuckboxPointer > 1 ? "newer" : "damaged";
    if (fields.mac !== macOf(config, fields)) return fields.repository === config.id ? "damaged" : "foreign";
    const [size, mode, uid, gid] = [fields.size, fields.mode, fields.uid, fields.gid].map(Number);
    return { sha256: fromHex(fields.sha256), size, mode, uid, gid, mtimeNs: BigInt(fields.mtimeNs) };
  } catch {
    return "damaged";
  }
}
