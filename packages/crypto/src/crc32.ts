let tables: Int32Array | undefined;

/** Four tables of 256: table n gives the effect of a byte that has n more bytes after it. */
function createTables(): Int32Array {
  const table = new Int32Array(1024);
  for (let i = 0; i < 256; i++) {
    let crc = i;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
    table[i] = crc;
  }
  for (let i = 256; i < 1024; i++) table[i] = (table[i - 256] >>> 8) ^ table[table[i - 256] & 255];
  return table;
}

/** The CRC-32 of zlib and PNG. */
export function crc32(data: Uint8Array, previous = 0): number {
  tables ??= createTables();
  const table = tables;
  let crc = ~previous;
  let i = 0;
  for (; i + 4 <= data.length; i += 4) {
    crc =
      table[768 + ((crc ^ data[i]) & 255)] ^
      table[512 + (((crc >>> 8) ^ data[i + 1]) & 255)] ^
      table[256 + (((crc >>> 16) ^ data[i + 2]) & 255)] ^
      table[(crc >>> 24) ^ data[i + 3]];
  }
  for (; i < data.length; i++) crc = table[(crc ^ data[i]) & 255] ^ (crc >>> 8);
  return ~crc >>> 0;
}
