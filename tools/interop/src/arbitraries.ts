import { createHash } from "node:crypto";
import type { Attribute, Entry, Slot, WriteInput } from "@tuckbox/conformance";
import fc from "fast-check";

function hex(bytes: Uint8Array | string): string {
  return Buffer.from(bytes).toString("hex");
}

/** A few names recur, so that trees have depth, and sort around `/` in every way. */
const name = fc
  .oneof(
    { weight: 6, arbitrary: fc.constantFrom("a", "a.b", "a b", "a0", "B", "src", "…", "-", "...").map(hex) },
    { weight: 2, arbitrary: fc.string({ unit: "grapheme", minLength: 1, maxLength: 6 }).map(hex) },
    { weight: 1, arbitrary: fc.uint8Array({ minLength: 1, maxLength: 5 }).map(hex) },
  )
  .filter(
    (given) =>
      !["2e", "2e2e"].includes(given) && !Buffer.from(given, "hex").some((byte) => byte === 0 || byte === 0x2f),
  );

const text = fc.string({ unit: "grapheme", maxLength: 8 }).map(hex);
const time = fc
  .tuple(fc.integer({ min: -(2 ** 31), max: 2 ** 33 }), fc.nat(999_999_999))
  .map((parts) => parts.join(":"));
const u32 = fc.nat(2 ** 32 - 1);

const attributes: fc.Arbitrary<Attribute[]> = fc
  .uniqueArray(
    fc.tuple(
      text.filter((given) => given !== ""),
      fc.oneof(
        text.map((value) => ({ type: "string" as const, value })),
        fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map((value) => ({ type: "integer" as const, value: String(value) })),
        fc.boolean().map((value) => ({ type: "boolean" as const, value })),
        fc.uint8Array({ maxLength: 9 }).map((value) => ({ type: "bytes" as const, value: hex(value) })),
      ),
    ),
    { selector: ([given]) => given, maxLength: 3 },
  )
  .map((pairs) => pairs.map(([given, rest]) => ({ name: given, ...rest })).sort((a, b) => (a.name < b.name ? -1 : 1)));

/** Runs of zeros, of text and of noise. There are few seeds, so runs repeat within and between files. */
function content(longestRun: number): fc.Arbitrary<string> {
  const run = fc
    .tuple(fc.nat(2), fc.nat(2), fc.nat(longestRun), fc.constantFrom(1, 1, 1, 5))
    .map(([kind, seed, length, times]) => {
      const noise = createHash("shake128", { outputLength: length }).update(String(seed)).digest();
      return hex(
        kind === 0 ? Buffer.alloc(length) : kind === 1 ? Buffer.alloc(length, `line ${seed}\n`) : noise,
      ).repeat(times);
    });
  return fc.array(run, { maxLength: 4 }).map((runs) => runs.join(""));
}

function entry(longestRun: number): fc.Arbitrary<Entry> {
  const optional = <T extends object>(fields: fc.Arbitrary<T>): fc.Arbitrary<Partial<T>> =>
    fc.oneof(fc.constant({}), fields);
  const kind = fc.oneof(
    { weight: 5, arbitrary: fc.record({ type: fc.constant("file" as const), content: content(longestRun) }) },
    { weight: 1, arbitrary: fc.record({ type: fc.constant("directory" as const) }) },
    {
      weight: 1,
      arbitrary: fc.record({ type: fc.constant("symlink" as const), target: name.map((given) => `2e2e2f${given}`) }),
    },
  );
  return fc
    .tuple(
      fc.record({ path: fc.array(name, { minLength: 1, maxLength: 4 }).map((names) => names.join("2f")) }),
      kind,
      optional(fc.record({ mode: fc.nat(0o7777), mtime: time })),
      optional(fc.record({ uid: u32, gid: u32 })),
      optional(fc.record({ ctime: time, inode: fc.bigInt(0n, 2n ** 64n - 1n).map(String) })),
      optional(
        fc.record({ mimeType: fc.constant(hex("text/plain")), flags: u32.map((flags) => flags || 1), attributes }),
      ),
    )
    .map((parts) => Object.assign({}, ...parts));
}

/** Entries that can stand together: no path twice, and none below a file or symlink. */
export function tree(longestRun: number): fc.Arbitrary<Entry[]> {
  return fc
    .uniqueArray(entry(longestRun), { selector: ({ path }) => path, maxLength: 40, size: "max" })
    .map((entries) =>
      entries
        .filter(
          ({ path }) => !entries.some((above) => above.type !== "directory" && path.startsWith(`${above.path}2f`)),
        )
        .sort((a, b) => (a.path < b.path ? -1 : 1)),
    );
}

const password = fc.constantFrom("correct horse", "pässwörd").map(hex);
const slot: fc.Arbitrary<Slot> = fc.oneof(
  fc.record({ type: fc.constant("key" as const), key: fc.uint8Array({ minLength: 32, maxLength: 32 }).map(hex) }),
  password.map((given): Slot => ({ type: "argon2id", password: given, memory: 16, passes: 1, lanes: 2 })),
  password.map((given): Slot => ({ type: "pbkdf2", password: given, rounds: 3 })),
);

/** Inputs to the canonical profile, with sizes so small that trees are deep and files have extent tables. */
export const canonicalInput: fc.Arbitrary<WriteInput> = fc
  .record({
    seed: fc.uint8Array({ maxLength: 8 }).map(hex),
    time,
    message: text,
    metadata: attributes,
    cipher: fc.constantFrom("none", "aes-256-gcm", "chacha20-poly1305"),
    slots: fc.array(slot, { minLength: 1, maxLength: 3 }),
    blockSize: fc.constantFrom(300, 1000, 4096, 2 ** 18),
    chunkSize: fc.constantFrom(7, 64, 1000),
    pageSize: fc.constantFrom(1, 200, 4096),
    pad: fc.boolean(),
    entries: tree(300),
  })
  .map((input) => ({ ...input, codec: "none", slots: input.cipher === "none" ? [] : input.slots }));
