import { WORD_FEATURES } from "./features.js";
import { formatLine, type Line } from "./lines.js";
import { printable } from "./printable.js";

/** Says how the data lines of an answer differ from those expected, if they do. */
export function compareLines(
  expected: Line[],
  actual: Line[],
  features: ReadonlySet<string>,
): { text: string; feature?: string } | undefined {
  for (const [index, wanted] of expected.entries()) {
    const got = actual[index];
    if (got?.verb !== wanted.verb)
      return { text: `expected ${quote(wanted)}, got ${got ? quote(got) : "no more lines"}` };
    for (const name of new Set([...wanted.words.keys(), ...got.words.keys()])) {
      const feature = wanted.verb === "content" ? undefined : WORD_FEATURES.get(name);
      if (feature && !features.has(feature) && !got.words.has(name)) continue;
      const [a, b] = [word(wanted, name), word(got, name)];
      if (a === b) continue;
      const path = wanted.words.get("path")?.[0];
      const where = path ? `entry ${quotePath(path)}: ` : "";
      return { text: `${where}expected ${printable(a)}, got ${printable(b)}`, feature };
    }
  }
  return actual.length > expected.length ? { text: `did not expect ${quote(actual[expected.length])}` } : undefined;
}

/** Says where two archives first differ, if they do. */
export function compareBytes(expected: Buffer, actual: Buffer): string | undefined {
  if (expected.equals(actual)) return undefined;
  let at = 0;
  while (expected[at] === actual[at]) at++;
  const around = (bytes: Buffer): string =>
    `${bytes.toString("hex", at, at + 8) || "the end"} (of ${bytes.length} bytes)`;
  return `the archive differs at byte ${at}: expected ${around(expected)}, got ${around(actual)}`;
}

export function quotePath(hex: string): string {
  return `"${printable(Buffer.from(hex, "hex").toString(), 80)}"`;
}

function word({ words }: Line, name: string): string {
  return (
    words
      .get(name)
      ?.map((value) => `${name}=${value}`)
      .join(" ") ?? `no ${name}`
  );
}

function quote(line: Line): string {
  return `"${printable(formatLine(line))}"`;
}
