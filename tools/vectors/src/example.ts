import type { Draft } from "./draft.js";
import { type Part, partsOf } from "./encoding.js";
import { sha256 } from "./keys.js";
import type { Frame } from "./log.js";
import { hex } from "./manifest.js";
import { KEY } from "./samples.js";

const ABOUT_FRAMES = [
  [
    "The data frame",
    "The content stream is the file's 14 bytes, and fits one block at content offset 0. With codec 0 the body is the content.",
  ],
  [
    "The block table",
    "One leaf of table 2 with one record. Its key is be64(0), and its value says that 14 bytes of content lie in the frame at offset 0.",
  ],
  [
    "The entry table",
    "One leaf of table 1, with the path as its key. `fields` is 1 + 4 + 16: a mode (420 is 0o644), an mtime and a hash. The one extent\nhas source 1, this archive, and no length, because the last extent takes up the rest of `size`.",
  ],
  [
    "The commit",
    "A reader starts here, from the last 72 bytes of the file. The MAC is HMAC-SHA256 under `commitKey` of the header's first 68 bytes\nand this frame up to the MAC. The roots hold the offsets, lengths and hashes of the two pages above.",
  ],
];

/** The text of EXAMPLE.md. */
export function examplePage(draft: Draft): string {
  const { log } = draft;
  const header = log.header();
  const keys = {
    key: KEY,
    slotKey: hex(log.slots[0].slotKey as Buffer),
    ...Object.fromEntries(Object.entries(log.keys).map(([name, key]) => [name, hex(key)])),
  };
  return [
    "# An archive, byte by byte",
    `This is \`golden-vectors/valid/example.tuck\`: ${log.bytes().length} bytes that hold one file, \`hello.txt\`, under AES-256-GCM and a raw key.
It follows [CANONICAL.md](CANONICAL.md) with the seed \`example\`. The vector generator writes this page; [FORMAT.md](FORMAT.md)
defines every name in it. Each listing gives the position, the bytes in hexadecimal, and the field with its value.
\`byteCount\` is the length that starts a \`blob\` or a \`text\`.`,
    "## The header",
    listing(header, 0),
    "## The keys",
    "`slotKey` comes from the caller's `key` and the slot's salt. It opens `wrapped`, which gives `masterKey`. The other four come from\nthat and `archiveId` (§4). `commitment` must be the header's, and `headerKey` must give the header's `mac`.",
    fenced(Object.entries(keys).map(([name, value]) => `${name.padEnd(12)}${value}`)),
    ...log.frames.flatMap((frame, index) => frameSection(frame, header.length, ABOUT_FRAMES[index])),
  ]
    .join("\n\n")
    .concat("\n");
}

function frameSection(frame: Frame, headerLength: number, [title, about]: string[]): string[] {
  return [
    `## ${title}`,
    about,
    `The frame is at offset ${frame.offset}, which is byte ${headerLength + frame.offset} of the file, and is ${frame.bytes.length} bytes long.`,
    listing(frame.bytes, headerLength + frame.offset),
    fenced([`SHA-256 of the frame  ${hex(sha256(frame.bytes))}`, `associated data       ${hex(frame.ad as Buffer)}`]),
    "Opened with `blockKey`, the ciphertext gives:",
    listing(frame.plain, 0),
  ];
}

function listing(bytes: Buffer, start: number): string {
  const lines: string[] = [];
  let at = start;
  for (const field of fields({ name: "", bytes })) {
    for (let done = 0; done < field.bytes.length; done += 16) {
      const digits = hex(field.bytes.subarray(done, done + 16)).replace(/..(?!$)/g, "$& ");
      lines.push(
        `${String(at + done).padStart(4)}  ${digits.padEnd(47)}  ${done === 0 ? caption(field) : ""}`.trimEnd(),
      );
    }
    at += field.bytes.length;
  }
  return fenced(lines);
}

/** The innermost parts, with their full names. */
function fields(part: Part): Part[] {
  const inner = partsOf(part.bytes);
  if (!inner) return [part];
  const dot = (name: string): string => (part.name && name && !name.startsWith("[") ? "." : "");
  return inner.flatMap((child) => fields({ ...child, name: part.name + dot(child.name) + child.name }));
}

function caption({ name, bytes, value }: Part): string {
  if (typeof value === "number" || typeof value === "bigint") return `${name} = ${value}`;
  const text = bytes.toString("latin1");
  return /^[ -~\n]+$/.test(text) ? `${name || "body"} = ${JSON.stringify(text)}` : name;
}

function fenced(lines: string[]): string {
  return ["```text", ...lines, "```"].join("\n");
}
