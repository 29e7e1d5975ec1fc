import type { Entry } from "@tuckbox/reader";
import type { Client } from "../client.js";
import { button, fill, h, problem } from "./dom.js";
import { explain, showSize } from "./text.js";

const textStep = 128 * 1024;
const hexStep = 4096;

/** How a file that starts with `bytes` is to be decoded, or undefined if it is not text. */
function encodingOf(bytes: Uint8Array, whole: boolean): string | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  const controls = bytes.filter((byte) => byte < 32 && !(byte >= 8 && byte <= 13) && byte !== 27).length;
  if (bytes.includes(0) || controls > bytes.length / 20) return undefined;
  try {
    new TextDecoder("utf-8", { fatal: true }).decode(bytes, { stream: !whole });
    return "utf-8";
  } catch {
    return "windows-1252";
  }
}

function hexDump(bytes: Uint8Array, offset: number): string {
  let dump = "";
  for (let at = 0; at < bytes.length; at += 16) {
    const line = [...bytes.subarray(at, at + 16)];
    const hex = line.map((byte) => byte.toString(16).padStart(2, "0")).join(" ");
    const letters = String.fromCharCode(...line.map((byte) => (byte >= 32 && byte < 127 ? byte : 0xb7)));
    dump += `${(offset + at).toString(16).padStart(8, "0")}  ${hex.padEnd(47)}  ${letters}\n`;
  }
  return dump;
}

/** The start of a file as text, or in hexadecimal if it is not text, with a button for more. */
export async function textPreview(client: Client, { path, size }: Entry): Promise<HTMLElement> {
  const first = await client.call("read", path, 0, textStep);
  const encoding = encodingOf(first, first.length === size);
  const decoder = encoding && new TextDecoder(encoding);
  const text = h("pre", { class: decoder ? "text" : "hex", tabindex: 0 });
  const note = h("span", { class: "muted" });
  const more = button({}, "Show more");
  const alert = problem();
  let shown = 0;

  function append(bytes: Uint8Array): void {
    text.append(decoder ? decoder.decode(bytes, { stream: shown + bytes.length < size }) : hexDump(bytes, shown));
    shown += bytes.length;
    more.hidden = shown >= size;
    const guess = encoding === "windows-1252" && "This is not UTF-8, and is shown as Windows-1252. ";
    fill(note, guess, shown < size && `The first ${showSize(shown)} of ${showSize(size)}.`);
  }

  more.onclick = async (): Promise<void> => {
    const from = shown;
    try {
      const bytes = await client.call("read", path, from, decoder ? textStep : hexStep);
      if (from === shown) append(bytes);
    } catch (error) {
      fill(alert, explain(error));
    }
  };
  append(decoder ? first : first.subarray(0, hexStep));
  return h("div", { class: "listing" }, text, h("div", { class: "more" }, note, more), alert);
}
