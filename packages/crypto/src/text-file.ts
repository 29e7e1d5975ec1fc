import { bytesToPath, UsageError } from "@tuckbox/format";

/** What UTF-16 in another script than Latin shows when it is read as UTF-8. */
const garbled = /\p{Surrogate}|(?![\0\t\n\r])\p{Control}/u;

/**
 * Without a byte order mark, UTF-16 shows by the zero bytes of its ASCII characters: either these are the majority,
 * or they end the lines of what makes no sense as UTF-8. UTF-8 that merely holds NULs is neither.
 */
function utf16Order(bytes: Uint8Array): "le" | "be" | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "be";
  if (bytes.length % 2 !== 0) return undefined;
  const ascii = { le: 0, be: 0 };
  let ofLineEnds: "le" | "be" | undefined;
  for (let i = 0; i < bytes.length; i += 2) {
    if (bytes[i] !== 0 && bytes[i + 1] !== 0) continue;
    const order = bytes[i] === 0 ? "be" : "le";
    const code = bytes[i] + bytes[i + 1];
    if (code === 0x0a || code === 0x0d) ofLineEnds = order;
    ascii[order]++;
  }
  const ofMajority = (["le", "be"] as const).find((order) => ascii[order] * 4 > bytes.length);
  return ofMajority ?? (ofLineEnds && garbled.test(bytesToPath(bytes)) ? ofLineEnds : undefined);
}

function decodeUtf16(bytes: Uint8Array, order: "le" | "be"): string {
  try {
    return new TextDecoder(`utf-16${order}`, { fatal: true }).decode(new Uint8Array(bytes));
  } catch {
    throw new UsageError("the file starts like UTF-16 text but is not; save it as UTF-8");
  }
}

/**
 * Decodes a text file as editors and shells save it: UTF-8 or UTF-16, with or without a byte order mark. Every line
 * end becomes `\n`. A byte that is not valid UTF-8 is kept as a lone surrogate, as `bytesToPath` does.
 */
export function decodeTextFile(bytes: Uint8Array): string {
  const order = utf16Order(bytes);
  const text = (order ? decodeUtf16(bytes, order) : bytesToPath(bytes)).replace(/^\ufeff/, "");
  return text.replaceAll(text.includes("\n") ? "\r\n" : "\r", "\n");
}
