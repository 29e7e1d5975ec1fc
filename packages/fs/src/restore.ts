import * as fs from "node:fs";
import type { EntryRecord } from "@tuckbox/format/internal";

/** An entry's metadata as system calls take it. NaN stands for what is not to be set. */
export interface Access {
  mode: number;
  /** In seconds. */
  mtime: number;
  uid: number;
  gid: number;
}

export interface AccessRules {
  setuid: boolean;
  owners: boolean;
  umask: number;
}

/** Node passes times as doubles, which Node 20 then cuts to microseconds; half of one is added so that the cut is right. */
function secondsOf(nanoseconds: bigint): number {
  const rest = Number(nanoseconds % 1_000_000_000n);
  const seconds = Number(nanoseconds / 1_000_000_000n) - (rest < 0 ? 1 : 0);
  const microseconds = Math.floor((rest < 0 ? rest + 1e9 : rest) / 1000);
  // Far from 1970 a double is too coarse for that, and could round up to the next second.
  const exact = microseconds === 0 ? seconds : seconds + (microseconds + 0.5) / 1e6;
  return exact >= seconds + 1 ? seconds : exact;
}

export function accessOf({ type, mode, mtimeNs, uid, gid }: EntryRecord, rules: AccessRules): Access {
  const allowed = rules.setuid ? 0o7777 : type === "directory" ? 0o3777 : 0o1777;
  return {
    mode: mode === undefined ? (type === "file" ? 0o666 & ~rules.umask : Number.NaN) : mode & allowed,
    mtime: mtimeNs === undefined ? Number.NaN : secondsOf(mtimeNs),
    uid: rules.owners ? (uid ?? Number.NaN) : Number.NaN,
    gid: rules.owners ? (gid ?? Number.NaN) : Number.NaN,
  };
}

/**
 * Node takes a negative number to mean "now", but not a negative number in a string. Where it cuts, it cuts towards
 * 1970, which for an earlier time is a microsecond too late.
 */
function setTime(seconds: number, set: (time: number | string) => void, stat: () => fs.BigIntStats): void {
  if (Number.isNaN(seconds)) return;
  set(seconds < 0 ? String(seconds) : seconds);
  if (seconds < 0 && !Number.isInteger(seconds) && stat().mtimeNs % 1000n === 0n) set(String(seconds - 1e-6));
}

/** Some file systems, FAT and network shares among them, have no modes to set. */
function chmod(set: () => void): void {
  try {
    set();
  } catch (error) {
    if (!["ENOTSUP", "ENOSYS"].includes((error as NodeJS.ErrnoException).code ?? "")) throw error;
  }
}

/**
 * A file is made with this mode and gets its own last of all. So one that a killed process left half done can be told
 * from the user's, and nobody else can open a private file before it is private.
 */
export const unfinishedMode: number = process.platform === "win32" ? 0o600 : 0;

export function finishFile(fd: number, { mode, mtime, uid, gid }: Access): void {
  if (!Number.isNaN(uid)) fs.fchownSync(fd, uid, gid);
  setTime(
    mtime,
    (time) => fs.futimesSync(fd, time, time),
    () => fs.fstatSync(fd, { bigint: true }),
  );
  chmod(() => fs.fchmodSync(fd, mode));
}

/** For a directory or a symlink. Only a directory, which the caller has seen to be one, has a mode. */
export function finishPath(path: string | Buffer, { mode, mtime, uid, gid }: Access, isDirectory: boolean): void {
  if (!Number.isNaN(uid)) fs.lchownSync(path, uid, gid);
  setTime(
    mtime,
    (time) => fs.lutimesSync(path, time, time),
    () => fs.lstatSync(path, { bigint: true }),
  );
  if (isDirectory && !Number.isNaN(mode)) chmod(() => fs.chmodSync(path, mode));
}

export function writeAll(fd: number, bytes: Uint8Array, position: number): void {
  for (let at = 0; at < bytes.length; ) at += fs.writeSync(fd, bytes, at, bytes.length - at, position + at);
}
