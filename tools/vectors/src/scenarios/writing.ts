import type { Catalog } from "../catalog.js";
import type { Draft } from "../draft.js";
import { hex, type InputEntry, unhex, type WriteInput } from "../manifest.js";
import {
  ARGON2ID_SLOT,
  directory,
  EVERY_ATTRIBUTE,
  EVERY_FIELD,
  file,
  KEY_SLOT,
  noise,
  OTHER_KEY_SLOT,
  PBKDF2_SLOT,
  prose,
  symlink,
} from "../samples.js";

function input(seed: string, entries: InputEntry[], changes: Partial<WriteInput>): WriteInput {
  return {
    seed: hex(seed),
    time: "1700000000:0",
    message: "",
    metadata: [],
    cipher: "aes-256-gcm",
    codec: "none",
    slots: changes.cipher === "none" ? [] : [KEY_SLOT],
    blockSize: 4096,
    chunkSize: 4096,
    pageSize: 4096,
    pad: false,
    entries: entries.toSorted((a, b) => (a.path < b.path ? -1 : 1)),
    ...changes,
  };
}

/** The archive of EXAMPLE.md. */
export function example(c: Catalog): Draft {
  const hello = file("hello.txt", "Hello, world!\n", { mode: 0o644, mtime: "1700000000:0" });
  return c.canonical("example", "The archive that EXAMPLE.md explains.", input("example", [hello], {}));
}

/** CANONICAL.md. */
export function writing(c: Catalog): void {
  const add = (name: string, description: string, entries: InputEntry[], changes: Partial<WriteInput> = {}): void =>
    void c.canonical(`canonical-${name}`, description, input(name, entries, changes));
  const tree = [
    directory("docs", { mode: 0o755 }),
    file("docs/a.txt", prose(700), { mode: 0o644 }),
    file("empty"),
    symlink("link", "docs/a.txt"),
  ];
  /** One 16-byte chunk for each letter; a dot is a chunk of zeros. */
  const chunks = (letters: string): Buffer =>
    Buffer.concat([...letters].map((letter) => (letter === "." ? Buffer.alloc(16) : noise(16, letter))));
  const small = { chunkSize: 16, blockSize: 100 };

  add("empty", "No entries.", []);
  add("empty-plain", "No entries and no cipher.", [], { cipher: "none" });
  add("plain", "A small tree with no cipher.", tree, { cipher: "none" });
  add("aes", "A small tree under AES-256-GCM.", tree);
  add("chacha20", "A small tree under ChaCha20-Poly1305.", tree, { cipher: "chacha20-poly1305" });
  add("two-keys", "Two key slots.", tree, { slots: [KEY_SLOT, OTHER_KEY_SLOT] });
  add("argon2id", "An Argon2id slot.", tree, { slots: [ARGON2ID_SLOT] });
  add("three-slots", "PBKDF2, key and Argon2id slots, in that order.", tree, {
    slots: [PBKDF2_SLOT, KEY_SLOT, ARGON2ID_SLOT],
  });
  add(
    "no-content",
    "Entries, and no content stream.",
    [directory("a"), file("b"), file("zeros", Buffer.alloc(40))],
    small,
  );
  add(
    "fields",
    "Every field, a message and metadata.",
    [file("a", "hello", EVERY_FIELD), directory("b", { mode: 0, uid: 0, gid: 0, mtime: "-1:1" })],
    {
      time: "-5:999999999",
      message: hex("a message, née Nachricht"),
      metadata: EVERY_ATTRIBUTE,
    },
  );
  add(
    "names",
    "Paths in byte order, some not UTF-8.",
    ["a-b", "a/b", "a0", "\uff5e", "📦", unhex("ff")].map((path) => file(path, path)),
  );
  add("empty-fields", "A `linkGroup` and `flags` of 0 and an empty `mimeType` are left out.", [
    file("a", "hello", { linkGroup: 0, flags: 0, mimeType: "" }),
  ]);
  add("whole-blocks", "Content that ends just where a block does.", [file("a", noise(200))], small);
  add(
    "duplicates",
    "Chunks that repeat within and between files; whole-file chunks are reused but never listed.",
    [
      file("1", chunks("a")),
      file("2", chunks("abc")),
      file("3", chunks("abc")),
      file("4", chunks("cbbd")),
      file("5", chunks("d")),
      file("6", Buffer.concat([chunks("b"), Buffer.from("end")])),
      file("7", "end"),
    ],
    small,
  );
  add(
    "holes",
    "Zero chunks first, between and last; zeros that fill no chunk are stored.",
    [
      file("a", chunks("..a.b..")),
      file("b", Buffer.concat([chunks("c"), Buffer.alloc(3)])),
      file("c", Buffer.concat([Buffer.of(1), Buffer.alloc(20), Buffer.of(1)])),
    ],
    small,
  );
  add(
    "extent-tables",
    "Files of 32, 33 and 70 extents.",
    [file("a", chunks("a.".repeat(16))), file("b", chunks("b".repeat(33))), file("c", chunks("ca".repeat(35)))],
    { ...small, pageSize: 150 },
  );
  add(
    "deep-trees",
    "Two records to a page in all three tables.",
    [..."abcde"].map((name) => file(name, noise(30, name))),
    { chunkSize: 16, blockSize: 32, pageSize: 1 },
  );
  add(
    "page-size-exact",
    "Records of 6 bytes close a page at exactly `pageSize`.",
    [..."abcdefg"].map((name) => directory(name)),
    { pageSize: 18 },
  );
  add("padded", "Padmé padding on every block.", tree, { pad: true, blockSize: 257 });
  add("padded-plain", "Padmé padding with no cipher, down to a block of one byte.", [file("a", noise(1010))], {
    cipher: "none",
    pad: true,
    blockSize: 1009,
  });
}
