// The 512-byte header that all kinds of tar share. Text is held as one character for each byte.

export const blockSize = 512;

/** Where a field starts, and its length. */
export type Field = readonly [offset: number, length: number];

export const fields = {
  name: [0, 100],
  mode: [100, 8],
  uid: [108, 8],
  gid: [116, 8],
  size: [124, 12],
  mtime: [136, 12],
  checksum: [148, 8],
  type: [156, 1],
  target: [157, 100],
  magic: [257, 8],
  prefix: [345, 155],
} as const satisfies Record<string, Field>;

/** How many bytes fill the last block of `size` bytes. */
export function paddingOf(size: number): number {
  return (blockSize - (size % blockSize)) % blockSize;
}

const zeroBlock = Buffer.alloc(blockSize);

export function isZero(block: Buffer): boolean {
  return block.equals(zeroBlock.subarray(0, block.length));
}

export function textAt(block: Buffer, [offset, length]: Field): string {
  const end = block.subarray(offset, offset + length).indexOf(0);
  return block.toString("latin1", offset, offset + (end < 0 ? length : end));
}

/** An octal number, or one in GNU's base 256. It is NaN if the field holds neither. */
export function numberAt(block: Buffer, field: Field): number {
  const [offset, length] = field;
  if (block[offset] & 0x80) {
    return Number(BigInt.asIntN(8 * length - 1, BigInt(`0x${block.toString("hex", offset, offset + length)}`)));
  }
  const digits = textAt(block, field).trim();
  return /^[0-7]*$/.test(digits) ? Number.parseInt(`0${digits}`, 8) : Number.NaN;
}

/** The sum of the bytes, with spaces in the checksum's place. Some old programs took bytes to be signed. */
export function checksumOf(block: Buffer, signed = false): number {
  const [offset, length] = fields.checksum;
  let sum = 0;
  for (let i = 0; i < blockSize; i++) {
    if (i >= offset && i < offset + length) sum += 32;
    else sum += signed ? block.readInt8(i) : block[i];
  }
  return sum;
}

export function isHeader(block: Buffer): boolean {
  if (block.length < blockSize) return false;
  const stored = numberAt(block, fields.checksum);
  return stored === checksumOf(block) || stored === checksumOf(block, true);
}
