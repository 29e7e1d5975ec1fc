import { type Catalog, commitSample } from "../catalog.js";
import { EMPTY, type Fields, Raw } from "../encoding.js";
import { attributeFields } from "../entry.js";
import type { Edit } from "../log.js";
import { hex, unhex } from "../manifest.js";
import {
  addZero,
  attribute,
  directory,
  dropLast,
  EVERY_ATTRIBUTE,
  file,
  firstValue,
  PLAIN,
  prose,
  symlink,
  TINY_PAGES,
  topPage,
  VERIFY,
} from "../samples.js";
import { layout } from "../spec.js";

const raw = (bytes: string, value = 0): Raw => new Raw(unhex(bytes), value);

/** FORMAT.md §2. */
export function encodings(c: Catalog): void {
  const entry = (id: string, rule: string, description: string, fields: Fields): void =>
    c.invalid(id, rule, description, (d) => void d.add(file("a", "hello"), fields));
  const commit = (id: string, rule: string, description: string, fields: Fields): void =>
    c.invalidCommit(id, rule, description, { fields });
  const value = (id: string, rule: string, description: string, edit: Edit): void =>
    c.invalidCommit(id, rule, description, { page: topPage("entries", firstValue(edit)) });

  c.valid("varint-lengths", "E1 E2", "Varints at both ends of each length, up to 2^53 − 1.", (d) => {
    const values = [1, 2, 3, 4, 5, 6, 7].flatMap((n) => [2 ** (7 * n) - 1, 2 ** (7 * n)]);
    for (const linkGroup of [...values, layout.maxInteger]) d.add(file(`group-${linkGroup}`, "", { linkGroup }));
  });
  c.valid("times", "E2 E6", "Times around 1970, past 2038, and at both ends of the range.", (d) => {
    const times = ["0:0", "-1:999999999", "-1:0", "2147483648:1", `${2 ** 52 - 1}:999999999`, `${-(2 ** 52)}:0`];
    for (const [index, mtime] of times.entries()) d.add(directory(`${index}`, { mtime }));
    d.commit({ time: "-86400:999999999" });
  });
  commit("varint-overlong-number", "E1", "The commit's number is written as 81 00.", { number: raw("8100", 1) });
  commit("varint-overlong-zero", "E1", "`skippedLength` is written as 80 00.", { skippedLength: raw("8000") });
  entry("varint-overlong-size", "E1", "A file's size has two needless bytes.", { size: raw("858000", 5) });
  entry("svarint-overlong", "E1", "The seconds of an mtime end in a zero byte.", {
    mtime: { seconds: raw("8200"), nanoseconds: 0 },
  });
  c.invalidCommit("varint-overlong-page-count", "E1", "A page's count is written as 81 00.", {
    page: topPage("entries", { fields: { count: raw("8100") } }),
  });
  entry("varint-2-53", "E2", "A `linkGroup` of 2^53.", { linkGroup: 2n ** 53n });
  entry("varint-wraps-64-bits", "E2", "A mode of 2^64 + 420, which is 0o644 if it wraps.", { mode: 2n ** 64n + 420n });
  entry("varint-very-long", "E2", "A varint of 21 bytes.", { linkGroup: 2n ** 140n + 1n });
  entry("svarint-2-53", "E2", "An mtime of 2^52 seconds, whose varint is 2^53.", {
    mtime: { seconds: 2n ** 52n, nanoseconds: 0 },
  });
  c.invalid("be64-2-53", "E2", "A chunk's key names volume 2^53.", (d) => {
    d.listChunk(2n ** 53n, 0, 1, Buffer.alloc(32));
    return { steps: VERIFY };
  });

  c.invalidCommit("commit-cut-short", "E3", "The commit lacks its last field.", { frame: { content: dropLast } });
  commit("message-past-end", "E3", "The message claims more bytes than the commit has.", { message: raw("7f") });
  commit("varint-unfinished", "E3", "The commit ends inside a varint.", { extensions: raw("80") });
  commit("attributes-past-end", "E3", "There is one extension, and no bytes for it.", { extensions: raw("01") });
  value("entry-cut-short", "E3", "An entry's value lacks the last byte of its hash.", dropLast);
  value("entry-empty", "E3", "An entry's value has no bytes.", () => EMPTY);
  c.invalid("entry-runs-into-next", "E3", "A target claims a byte of the next record in its page.", (d) => {
    d.add(symlink("a", "target")).value = dropLast;
    d.add(directory("b"));
  });
  c.invalidCommit("page-cut-short", "E3", "A page ends inside its record.", {
    page: topPage("entries", { frame: { content: dropLast } }),
  });
  c.invalidCommit("page-count-too-high", "E3", "A page and its root count two records, and there is one.", {
    page: topPage("entries", { fields: { count: 2 }, total: 2 }),
  });

  c.invalidCommit("commit-extra-byte", "E4", "A byte follows the commit.", { frame: { content: addZero } }, PLAIN);
  c.invalidCommit("page-extra-byte", "E4", "A byte follows a page's last record.", {
    page: topPage("entries", { frame: { content: addZero } }),
  });
  value("entry-extra-byte", "E4", "A byte follows an entry's last field.", addZero);
  c.invalidCommit("block-record-extra-byte", "E4", "A byte follows a `block` record.", {
    page: topPage("blocks", firstValue(addZero)),
  });
  c.invalid(
    "branch-record-extra-byte",
    "E4",
    "A byte follows the `root` in a branch record.",
    (d) => {
      for (const name of "abc") d.add(file(name, prose(10, name)));
      d.commit({ page: topPage("entries", firstValue(addZero)) });
    },
    TINY_PAGES,
  );

  c.valid("text-unusual", "E5", "Text with a leading U+FEFF, NUL, U+FFFD, U+FFFF and U+10FFFF.", (d) => {
    d.add(file("a", "", { mimeType: hex("\ufefftext/plain"), attributes: [attribute("\ufeff", "\ufeff")] }));
    d.commit({ message: hex("\ufeff\0\r\n\u{7ff}\u{d7ff}\u{e000}\ufffd\uffff\u{10ffff}") });
  });
  commit("text-stray-byte", "E5", "The message holds the byte ff.", { message: unhex("61ff") });
  commit("text-unfinished", "E5", "The message ends inside a character.", { message: unhex("61e282") });
  entry("text-overlong", "E5", "A MIME type writes its slash as c0 af.", { mimeType: unhex("61c0af62") });
  entry("text-surrogate", "E5", "An attribute's name holds an encoded surrogate.", {
    attributes: attributeFields([attribute(unhex("eda080"), true)]),
  });
  entry("text-past-unicode", "E5", "A string attribute holds U+110000.", {
    attributes: [{ name: "a", type: 1, string: unhex("f4908080") }],
  });

  const late = { seconds: 1, nanoseconds: 1_000_000_000 };
  commit("nanoseconds-in-commit", "E6", "The commit's time has 10^9 nanoseconds.", { time: late });
  entry("nanoseconds-in-mtime", "E6", "An mtime has 10^9 nanoseconds.", { mtime: late });
  entry("nanoseconds-in-ctime", "E6", "A ctime has 10^9 nanoseconds.", { ctime: late, inode: 1 });

  const named = (...names: string[]): Fields[] => attributeFields(names.map((name) => attribute(name, true)));
  c.valid("attributes", "E7 E8", "Every type of attribute, on an entry and as metadata.", (d) => {
    d.add(file("a", "hello", { attributes: EVERY_ATTRIBUTE }));
    d.commit({ metadata: EVERY_ATTRIBUTE });
  });
  c.valid("attribute-names", "E7", "Names in byte order, which is not that of UTF-16 or of numbers.", (d) => {
    const names = ["10", "9", "Z", "__proto__", "a", "ab", "org.example.note", "\uff5e", "📦"];
    commitSample(d, { metadata: names.map((name) => attribute(name, name)) });
  });
  entry("attribute-name-empty", "E7", "An attribute has no name.", { attributes: named("") });
  entry("attribute-name-twice", "E7", "Two attributes have one name.", { attributes: named("a", "a") });
  commit("attribute-names-descend", "E7", "Metadata b comes before a.", { metadata: named("b", "a") });
  commit("attribute-names-utf16", "E7", "Extensions are in UTF-16 order.", { extensions: named("📦", "\uff5e") });
  entry("attribute-type-0", "E8", "An attribute has type 0.", { attributes: [{ name: "a", type: 0 }] });
  commit("attribute-type-5", "E8", "An extension has type 5.", { extensions: [{ name: "a", type: 5 }] });
  entry("attribute-boolean-2", "E8", "A boolean is 2.", {
    attributes: [{ name: "a", type: 3, boolean: 2 }],
  });
}
