// The TypeScript implementation, behind the protocol of spec/CONFORMANCE.md.
import { createHash } from "node:crypto";
import { createInterface } from "node:readline";
import { type Attribute, FEATURES, type Entry as WireEntry } from "@tuckbox/conformance";
import { type CodecName, TuckboxError } from "@tuckbox/format";
import { type Archive, openArchive, verifyArchive } from "@tuckbox/reader";
import type { ArchiveWriter, CreateOptions, SlotOptions } from "@tuckbox/writer";
import { createCanonical } from "@tuckbox/writer/internal";
import {
  addEntry,
  attributeWords,
  entryWords,
  formatTime,
  hexOf,
  parseAttributes,
  parseTime,
  textOf,
  unhex,
} from "./wire.js";

class Request {
  readonly verb: string;
  readonly #words: string[];

  constructor(line: string) {
    [this.verb, ...this.#words] = line.split(" ");
  }

  all(name: string): string[] {
    return this.#words.filter((word) => word.startsWith(`${name}=`)).map((word) => word.slice(name.length + 1));
  }

  one(name: string): string {
    return this.all(name)[0];
  }

  number(name: string): number | undefined {
    return this.all(name).map(Number).at(0);
  }

  attributes(): Attribute[] {
    return this.all("attribute").map((word) => {
      const [name, type, value] = word.split(":");
      return { name, type: type as Attribute["type"], value: type === "boolean" ? value === "1" : value };
    });
  }
}

function slotOptions(slot: string): SlotOptions {
  const [type, secret, ...costs] = slot.split(":");
  const [first, passes, lanes] = costs.map(Number);
  if (type === "key") return { key: unhex(secret) };
  return {
    password: textOf(secret),
    kdf: type === "pbkdf2" ? { name: type, rounds: first } : { name: "argon2id", memory: first, passes, lanes },
  };
}

let archive: Archive;
let writer: ArchiveWriter;

async function content(request: Request): Promise<string[]> {
  const hash = createHash("sha256");
  let size = 0;
  const [path, offset, length] = [textOf(request.one("path")), request.number("offset"), request.number("length")];
  for await (const piece of request.verb === "range"
    ? [await archive.read(path, { offset, length })]
    : archive.stream(path)) {
    hash.update(piece);
    size += piece.length;
  }
  return [`content size=${size} sha256=${hash.digest("hex")}`];
}

/** Each gives its data lines, if it has any. */
const verbs: Record<string, (request: Request) => Promise<unknown>> = {
  features: async () => FEATURES.map((name) => `feature name=${name}`),
  async open(request) {
    const signers = request.all("signer");
    archive = await openArchive(textOf(request.one("file")), {
      key: request.all("key").map(unhex),
      password: request.all("password").map(textOf),
      identity: request.all("identity").map(textOf),
      at: request.number("commit"),
      expectCommit: request.one("expectCommit"),
      signer: signers.length > 0 ? signers : undefined,
      limits: Object.fromEntries(request.all("limit").map((word) => [word.split(":")[0], Number(word.split(":")[1])])),
      volumes: request.all("volume").map(textOf),
    });
  },
  async list() {
    const lines: string[] = [];
    for await (const entry of archive.entries()) lines.push(["entry", ...entryWords(entry)].join(" "));
    return lines;
  },
  read: content,
  range: content,
  async info() {
    const { number, hash, timeNs, message, metadata } = archive.commit;
    return [
      [
        `commit number=${number} hash=${hash} time=${formatTime(timeNs)} message=${hexOf(message)}`,
        ...attributeWords(metadata),
      ].join(" "),
    ];
  },
  tail: async () => [`tail length=${archive.tailLength}`],
  async verify() {
    const { ok, failed, problems } = await verifyArchive(archive);
    if (!ok) throw failed[0]?.error ?? problems[0];
  },
  close: () => archive.close(),
  async create(request) {
    const cipher = request.one("cipher");
    writer = await createCanonical(textOf(request.one("file")), {
      cipher: cipher === "none" ? undefined : (cipher as CreateOptions["cipher"]),
      slots: request.all("slot").map(slotOptions),
      codec: request.one("codec") as CodecName,
      seed: unhex(request.one("seed")),
      time: parseTime(request.one("time")),
      message: textOf(request.one("message")),
      metadata: parseAttributes(request.attributes()),
      pad: request.one("pad") === "1",
      ...{
        blockSize: Number(request.one("blockSize")),
        chunkSize: Number(request.one("chunkSize")),
        pageSize: Number(request.one("pageSize")),
      },
    });
  },
  add(request) {
    const texts = ["path", "type", "content", "target", "mtime", "ctime", "inode", "mimeType"].map((name) => [
      name,
      request.one(name),
    ]);
    const numbers = ["mode", "uid", "gid", "linkGroup", "flags"].map((name) => [name, request.number(name)]);
    return addEntry(writer, {
      ...Object.fromEntries([...texts, ...numbers]),
      attributes: request.attributes(),
    } as WireEntry);
  },
  finish: () => writer.finish(),
};

for await (const line of createInterface({ input: process.stdin })) {
  const request = new Request(line);
  try {
    const lines = await verbs[request.verb](request);
    process.stdout.write(`${[...(Array.isArray(lines) ? lines : []), "ok"].join("\n")}\n`);
  } catch (error) {
    if (!(error instanceof TuckboxError)) throw error;
    process.stdout.write(`error ${error.code} ${error.message.replace(/[^ -~]/g, "?")}\n`);
  }
}
