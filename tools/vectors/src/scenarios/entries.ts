import type { Catalog } from "../catalog.js";
import { EMPTY, type Fields } from "../encoding.js";
import { hole } from "../entry.js";
import { hex, type InputEntry, unhex } from "../manifest.js";
import { directory, EVERY_FIELD, file, noise, PLAIN, prose, symlink } from "../samples.js";

/** FORMAT.md §9, but for extents. */
export function entries(c: Catalog): void {
  const invalid = (id: string, rule: string, description: string, entry: InputEntry, fields: Fields = {}): void =>
    c.invalid(id, rule, description, (d) => void d.add(entry, fields));
  const names = (id: string, description: string, paths: (string | Buffer)[]): void =>
    c.valid(id, "N2", description, (d) => {
      for (const [index, path] of paths.entries()) d.add(file(path, `file ${index}`));
    });
  const hello = file("a", "hello");

  const badPaths = {
    empty: "",
    absolute: "/etc/passwd",
    "trailing-slash": "a/",
    "double-slash": "a//b",
    dot: ".",
    "dot-first": "./a",
    "dot-inside": "a/./b",
    "dot-dot": "..",
    "dot-dot-first": "../a",
    "dot-dot-inside": "a/../b",
    "dot-dot-last": "a/..",
    nul: "a\0b",
  };
  for (const [id, path] of Object.entries(badPaths))
    invalid(`path-${id}`, "N1", `The path is ${JSON.stringify(path)}.`, directory(path));
  c.invalid("path-dot-dot-shared", "N1", 'The path "a/../b" takes its first dot from the key before it.', (d) => {
    d.add(directory("a/.-"));
    d.add(directory("a/../b"));
  });

  names("paths-dots", "Dots that are not . or ..", ["...", ".a", "..a", "a.", "a..", "b/.../c", ". ", " .."]);
  names("paths-punctuation", "Names that mean something to shells and terminals.", [
    "-rf",
    " ",
    "a b",
    "a\nb",
    "a\n",
    "a\tb",
    "*",
    "$(x)",
    "`x`",
    "'",
    '"',
    "%s",
    "\x1b[2J",
    "\x7f",
    "<b>&",
  ]);
  names("paths-windows", "Names that Windows reads otherwise.", [
    "C:",
    "C:\\a",
    "..\\a",
    "\\",
    "NUL",
    "a:stream",
    "README",
    "readme",
  ]);
  names("paths-unicode", "Both normal forms of one name, a leading U+FEFF, and byte order unlike UTF-16's.", [
    "caf\u00e9",
    "cafe\u0301",
    "\ufeffa",
    "a",
    "\uff5e",
    "📦",
    "日本語/ファイル",
  ]);
  names("paths-not-utf8", "Paths that are not UTF-8, beside the U+FFFD that they must not turn into.", [
    ...["ff", "fe", "636166e9", "eda080", "c0af", "c0aec0ae", "e282"].map(unhex),
    "\ufffd",
  ]);
  names("paths-byte-order", "The slash sorts as a byte, between - and 0.", ["a-b", "a.b", "a/b", "a0", "a b"]);
  names("paths-long", "A component of 300 bytes, and 200 components.", [
    "n".repeat(300),
    Array(200).fill("d").join("/"),
  ]);
  c.valid(
    "entry-below-symlink",
    "N2",
    "A file below a symlink and one below a file: valid, though unsafe to extract.",
    (d) => {
      for (const entry of [symlink("a", "../outside"), file("a/b", "x"), file("c", "y"), file("c/d", "z")])
        d.add(entry);
    },
  );

  c.valid("entry-fields-each", "N3", "Each optional field alone, none, and all of them.", (d) => {
    const { uid, gid, ctime, inode, ...single } = EVERY_FIELD;
    const sets = [
      {},
      { uid, gid },
      { ctime, inode },
      ...Object.entries(single).map((pair) => Object.fromEntries([pair])),
    ];
    for (const [index, fields] of sets.entries())
      d.place(file(`${index}`, "", fields), [d.store(Buffer.from(`file ${index}`))]);
    d.add(file("all", "every field", EVERY_FIELD));
  });
  c.valid("entry-types", "N3 N6", "A directory and a symlink with every field that they may have.", (d) => {
    const fields = { ...EVERY_FIELD, linkGroup: undefined };
    for (const entry of [directory("dir", fields), symlink("dir/link", "../x", fields), file("x", "x")]) d.add(entry);
  });
  for (const type of [0, 4])
    invalid(`entry-type-${type}`, "N3", `An entry has type ${type}.`, directory("a"), { type });
  invalid("entry-fields-512", "N3", "`fields` is 512.", directory("a"), { fields: 512 });
  invalid("entry-fields-2-32", "N3", "`fields` is 2^32.", directory("a"), { fields: 2 ** 32 });

  c.valid("entry-extremes", "N4", "The least and the greatest mode, owner, inode and flags.", (d) => {
    const most = 2 ** 32 - 1;
    d.add(file("least", "", { mode: 0, uid: 0, gid: 0, ctime: "0:0", inode: "0", flags: 1 }));
    d.add(
      file("most", "", { mode: 0o7777, uid: most, gid: most, ctime: "0:0", inode: `${2n ** 64n - 1n}`, flags: most }),
    );
  });
  invalid("mode-too-large", "N4", "The mode is 0o10000.", hello, { mode: 0o10000 });
  invalid("uid-too-large", "N4", "The uid is 2^32.", hello, { uid: 2 ** 32, gid: 0 });
  invalid("gid-too-large", "N4", "The gid is 2^32.", hello, { uid: 0, gid: 2 ** 32 });
  invalid("flags-too-large", "N4", "The flags are 2^32.", hello, { flags: 2 ** 32 });

  invalid("link-group-0", "N5", "`linkGroup` is present and 0.", hello, { linkGroup: 0 });
  invalid("mime-type-empty", "N5", "`mimeType` is present and empty.", hello, { mimeType: "" });
  invalid("flags-0", "N5", "`flags` is present and 0.", hello, { flags: 0 });
  invalid("attributes-empty", "N5", "`attributes` is present and empty.", hello, { attributes: [] });

  c.valid("hard-links", "N6", "Two link groups, each member with the whole content.", (d) => {
    for (const [index, name] of [..."abcd"].entries())
      d.add(file(name, `group ${index % 2}`, { linkGroup: 1 + (index % 2) }));
  });
  for (const entry of [directory("a"), symlink("a", "b")]) {
    invalid(`${entry.type}-sha256`, "N6", `A ${entry.type} has a \`sha256\`.`, entry, { sha256: noise(32) });
    invalid(`${entry.type}-link-group`, "N6", `A ${entry.type} has a \`linkGroup\`.`, entry, { linkGroup: 1 });
  }

  c.valid("symlink-targets", "N7", "Targets that are absolute, climb, loop, or are not UTF-8.", (d) => {
    for (const [index, target] of ["/", "../..", ".", "a//b/", "4", "a\n", unhex("ff")].entries())
      d.add(symlink(`${index}`, target));
  });
  invalid("target-empty", "N7", "A symlink's target is empty.", symlink("a", "b"), { target: EMPTY });
  invalid("target-nul", "N7", "A symlink's target holds a NUL.", symlink("a", "b\0c"));

  const sha256 = noise(32);
  c.valid(
    "no-sha256",
    "N12",
    "Files without `sha256`.",
    (d) => {
      d.place(file("a"), [d.store(prose(5000))]);
      d.place(file("empty"), []);
    },
    PLAIN,
  );
  invalid("sha256-wrong", "N12", "A file's `sha256` is wrong.", hello, { sha256 });
  invalid("sha256-wrong-empty", "N12", "An empty file's `sha256` is wrong.", file("a"), { sha256 });
  invalid("sha256-wrong-blocks", "N12", "The `sha256` of a file of two blocks is wrong.", file("a", prose(5000)), {
    sha256,
  });
  c.invalid("sha256-without-holes", "N12", "`sha256` leaves out the file's hole.", (d) => {
    const { entry, extents } = d.add(hello);
    d.place(hello, [...extents, hole(10)]).entry.sha256 = entry.sha256;
  });
  c.invalid("path-not-found", "N13", "The caller reads a path that has no entry.", () => ({
    steps: [{ op: "read", path: hex("b.txt") }],
  }));
}
