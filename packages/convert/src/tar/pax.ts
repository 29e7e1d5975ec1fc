// The extended headers of POSIX pax. Text is held as one character for each byte.

export type PaxRecord = [keyword: string, value: string];

const second = 1_000_000_000n;

/** The records in their order, repeated keywords included; `undefined` if they are malformed. */
export function decodePax(body: Buffer): PaxRecord[] | undefined {
  const records: PaxRecord[] = [];
  for (let at = 0; at < body.length && body[at] !== 0; ) {
    const length = Number(/^\d+(?= )/.exec(body.toString("latin1", at, at + 20))?.[0]);
    if (!(at + length <= body.length)) return undefined;
    const record = /^\d+ ([^=]+)=(.*)\n$/s.exec(body.toString("latin1", at, at + length));
    if (!record) return undefined;
    records.push([record[1], record[2]]);
    at += length;
  }
  return records;
}

export function encodePax(records: PaxRecord[]): Buffer {
  const lines = records.map(([keyword, value]) => {
    const rest = ` ${keyword}=${value}\n`;
    // The length counts its own digits.
    return `${rest.length + String(rest.length + String(rest.length).length).length}${rest}`;
  });
  return Buffer.from(lines.join(""), "latin1");
}

/** NaN unless the text is all digits. */
export function decodeDecimal(text: string | undefined): number {
  return /^\d+$/.test(text ?? "") ? Number(text) : Number.NaN;
}

/** Nanoseconds, from decimal seconds. */
export function decodeTime(text: string): bigint | undefined {
  const [, sign, whole, fraction = ""] = /^(-?)(\d{1,30})(?:\.(\d*))?$/.exec(text) ?? [];
  return whole === undefined ? undefined : BigInt(sign + whole + fraction.slice(0, 9).padEnd(9, "0"));
}

export function encodeTime(nanoseconds: bigint): string {
  if (nanoseconds < 0n) return `-${encodeTime(-nanoseconds)}`;
  const fraction = `.${String(nanoseconds % second).padStart(9, "0")}`;
  return `${nanoseconds / second}${fraction.replace(/\.?0*$/, "")}`;
}

const interpreted = /^(?:path|linkpath|size|mtime|uid|gid|hdrcharset|GNU\.sparse\..*)$/;
/** What says more about the machine or the moment than about the file. Nearly every pax file has some. */
const incidental = /^(?:[ac]time|[ug]name|charset|GNU\.dumpdir|LIBARCHIVE\.creationtime|SCHILY\.(?:dev|ino|nlink))$/;

/** What an archive has no place for, among the things that these keywords stand for. */
export function lossesOf(keywords: Iterable<string>): Set<string> {
  const losses = new Set<string>();
  for (const keyword of keywords) {
    if (interpreted.test(keyword) || incidental.test(keyword)) continue;
    const attribute = /^(?:SCHILY|LIBARCHIVE)\.xattr\.(.*)/s.exec(keyword)?.[1];
    if (attribute !== undefined) losses.add(`the extended attribute ${attribute}`);
    else if (keyword.startsWith("SCHILY.acl.")) losses.add("the access control list");
    else losses.add(`the pax field "${keyword}"`);
  }
  return losses;
}
