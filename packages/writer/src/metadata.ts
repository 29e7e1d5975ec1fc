import { defaultLimits, type EntryMetadata, isValidPath, UsageError } from "@tuckbox/format";
import { Encoder, type Key, pathToKey, writeEntry } from "@tuckbox/format/internal";

/** What a caller may say about an entry. */
export interface EntryOptions extends EntryMetadata {
  /** Stands in for `mtimeNs`. */
  mtime?: Date;
}

export function checkPath(path: string): Key {
  if (typeof path !== "string" || !isValidPath(path)) {
    throw new UsageError(
      `"${path}" cannot be an entry's path: it must be relative, without NUL and without an empty, "." or ".." component`,
    );
  }
  const key = pathToKey(path);
  if (key.length > defaultLimits.pathLength)
    throw new UsageError(`a path may have ${defaultLimits.pathLength} bytes, not ${key.length}`);
  return key;
}

export function checkTarget(target: string): string {
  if (
    typeof target !== "string" ||
    target === "" ||
    target.includes("\0") ||
    pathToKey(target).length > defaultLimits.pathLength
  ) {
    throw new UsageError(`a symlink's target must have 1 to ${defaultLimits.pathLength} bytes, and no NUL`);
  }
  return target;
}

/** Takes nanoseconds or a Date. */
export function checkTime(name: string, time: bigint | Date): bigint {
  const nanoseconds =
    time instanceof Date && !Number.isNaN(time.getTime()) ? BigInt(time.getTime()) * 1_000_000n : time;
  const most = 2n ** 52n * 1_000_000_000n;
  if (typeof nanoseconds === "bigint" && nanoseconds >= -most && nanoseconds < most) return nanoseconds;
  throw new UsageError(`${name} must be a valid Date or a bigint of nanoseconds, within 2^52 seconds of 1970`);
}

function whole(name: string, value: number | undefined, most: number): number | undefined {
  if (value === undefined || (Number.isInteger(value) && value >= 0 && value <= most)) return value;
  throw new UsageError(`${name} must be a whole number from 0 to ${most}`);
}

/** A checked copy, so that nothing can fail or change once the content has been stored. */
export function checkMetadata(options: EntryOptions): EntryMetadata {
  const { changeStamp, mimeType, attributes } = options;
  const mtime = options.mtimeNs ?? options.mtime;
  if ((options.uid === undefined) !== (options.gid === undefined))
    throw new UsageError("uid and gid go together; give both or neither");
  if (mimeType !== undefined && (typeof mimeType !== "string" || mimeType.length > 1024)) {
    throw new UsageError("mimeType must be a string of at most 1024 characters");
  }
  const metadata: EntryMetadata = {
    mode: whole("mode", options.mode, 0o7777),
    uid: whole("uid", options.uid, 0xffff_ffff),
    gid: whole("gid", options.gid, 0xffff_ffff),
    mtimeNs: mtime === undefined ? undefined : checkTime("mtime", mtime),
    changeStamp: changeStamp && {
      ctimeNs: checkTime("ctimeNs", changeStamp.ctimeNs),
      inode: BigInt(changeStamp.inode),
    },
    linkGroup: whole("linkGroup", options.linkGroup, Number.MAX_SAFE_INTEGER),
    mimeType,
    flags: whole("flags", options.flags, 0xffff_ffff),
    attributes,
  };
  if (attributes || mimeType) writeEntry(new Encoder(), { ...metadata, type: "file", size: 0, extents: [] });
  return attributes ? { ...metadata, attributes: structuredClone(attributes) } : metadata;
}
