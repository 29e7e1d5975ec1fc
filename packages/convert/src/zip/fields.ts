// Numbers, times and extra fields of PKWARE's APPNOTE.TXT and Info-ZIP's extrafld.txt.

export const signatures = { local: 0x04034b50, descriptor: 0x08074b50, central: 0x02014b50, end: 0x06054b50 } as const;
export const methods = { stored: 0, deflate: 8, deflate64: 9, zstd: 93 } as const;
export const extraIds = { zip64: 1, ntfs: 0x0a, time: 0x5455, oldUnix: 0x5855, path: 0x7075, owner: 0x7875 } as const;
export const fileTypes = { file: 0o100000, directory: 0o040000, symlink: 0o120000 } as const;
export const utf8Flag = 0x800;

/** The bodies of a member's extra fields, by id. */
export type Extras = (id: number) => Buffer | undefined;

const second = 1_000_000_000n;
/** From 1601 to 1970, in NTFS's steps of 100 ns. */
const ntfsEpoch = 116_444_736_000_000_000n;

/** Little-endian numbers, each given with its width in bytes. */
export function pack(...numbers: (readonly [width: 1 | 2 | 4 | 8, value: number | bigint])[]): Buffer {
  const bytes = Buffer.allocUnsafe(numbers.reduce((sum, [width]) => sum + width, 0));
  let at = 0;
  for (const [width, value] of numbers) {
    at = width === 8 ? bytes.writeBigUInt64LE(BigInt(value), at) : bytes.writeUIntLE(Number(value), at, width);
  }
  return bytes;
}

export function extraField(id: number, body: Buffer): Buffer {
  return Buffer.concat([pack([2, id], [2, body.length]), body]);
}

function floorDivide(value: bigint, step: bigint): bigint {
  return value / step - (value % step < 0n ? 1n : 0n);
}

/** The most exact modification time that a member has. `dos` has no zone, and is taken to be local. */
export function decodeTime(extras: Extras, dos: number): bigint | undefined {
  const ntfs = extras(extraIds.ntfs);
  if (ntfs && ntfs.length >= 32 && ntfs.readUInt16LE(4) === 1 && ntfs.readBigUInt64LE(8) > 0n) {
    return (ntfs.readBigUInt64LE(8) - ntfsEpoch) * 100n;
  }
  const year = 1980 + (dos >>> 25);
  const time = extras(extraIds.time);
  const unix = time && time[0] & 1 ? time.subarray(1) : extras(extraIds.oldUnix)?.subarray(4);
  // Only the DOS date tells a time after 2038 from one before 1970.
  if (unix && unix.length >= 4) return BigInt(year >= 2038 ? unix.readUInt32LE() : unix.readInt32LE()) * second;
  const [month, day] = [(dos >> 21) & 15, (dos >> 16) & 31];
  if (month === 0 || day === 0) return undefined;
  const date = new Date(year, month - 1, day, (dos >> 11) & 31, (dos >> 5) & 63, (dos & 31) * 2);
  return BigInt(date.getTime()) * 1_000_000n;
}

/** A time in each form that can hold it: DOS for all readers, Unix for Info-ZIP and macOS, NTFS for 7-Zip. */
export function encodeTime(mtimeNs: bigint): { dos: number; extras: Buffer[]; inRange: boolean } {
  const seconds = Number(floorDivide(mtimeNs, second));
  const [first, last] = [new Date(1980, 0, 1).getTime(), new Date(2107, 11, 31).getTime()];
  const date = new Date(Math.min(Math.max(seconds * 1000, first), last));
  const day = ((date.getFullYear() - 1980) << 9) | ((date.getMonth() + 1) << 5) | date.getDate();
  const dos = day * 2 ** 16 + ((date.getHours() << 11) | (date.getMinutes() << 5) | (date.getSeconds() >> 1));
  const extras: Buffer[] = [];
  if (seconds >= 0 && seconds < 2 ** 32) extras.push(extraField(extraIds.time, pack([1, 1], [4, seconds])));
  const steps = floorDivide(mtimeNs, 100n) + ntfsEpoch;
  if (steps > 0n && steps < 2n ** 63n && (extras.length === 0 || mtimeNs % second !== 0n)) {
    extras.push(extraField(extraIds.ntfs, pack([4, 0], [2, 1], [2, 24], [8, steps], [8, 0], [8, 0])));
  }
  return { dos, extras, inRange: extras.length > 0 };
}

export function decodeOwner(extras: Extras): { uid?: number; gid?: number } {
  const field = extras(extraIds.owner);
  if (field?.[0] !== 1) return {};
  const gidAt = 2 + field[1];
  if (!(gidAt + 1 + field[gidAt] <= field.length)) return {};
  const idAt = (at: number): number =>
    field.subarray(at + 1, at + 1 + field[at]).reduceRight((id, byte) => id * 256 + byte, 0);
  return { uid: idAt(1), gid: idAt(gidAt) };
}

export function encodeOwner(uid: number, gid: number): Buffer {
  return extraField(extraIds.owner, pack([1, 1], [1, 4], [4, uid], [1, 4], [4, gid]));
}
