/** Text from an adapter or a manifest, cut to `max` characters and safe for a terminal or for XML. */
export function printable(text: string, max = 300): string {
  const short = text.length > max ? `${text.slice(0, max)}…` : text;
  return short.replace(/[\p{Cc}\p{Cf}\p{Cs}\ufffe\uffff]/gu, (c) => `\\u{${c.codePointAt(0)?.toString(16)}}`);
}
