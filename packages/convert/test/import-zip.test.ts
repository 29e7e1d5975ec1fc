import { expect, test } from "vitest";
import { inArchive, makeTree, onDisk, second, workshop } from "./tools.js";

/** Python that writes `t.zip` as Windows would, a member for each call of `add`. Names are given as bytes. */
function crafted(...lines) {
  return `
class Raw(zipfile.ZipInfo):
    def _encodeFilenameFlags(self): return self.raw, self.flag_bits
z = zipfile.ZipFile("t.zip", "w")
def field(id, body): return struct.pack("<HH", id, len(body)) + body
def add(raw, data=b"", external_attr=0x20, **fields):
    info = Raw("x", (2020, 1, 2, 3, 4, 6))
    info.raw, info.create_system, info.external_attr = raw, 0, external_attr
    for name, value in fields.items(): setattr(info, name, value)
    z.writestr(info, data)
${lines.join("\n")}
z.close()`;
}

test.for([
  ["zip", "zip -qry ../t.zip .", second],
  ["zip", "zip -qry0 -fz ../t.zip .", second],
  ["zip", "zip -qry - . | cat > ../t.zip", second],
  ["zip", "zip -qryX ../t.zip .", 4n * second],
  ["zip", "zip -qry ../z.zip .; (echo '#!/bin/sh'; cat ../z.zip) > ../t.zip", second],
  ["bsdtar", "bsdtar --format=zip -cf - . | cat > ../t.zip", second],
  ["bsdtar", "bsdtar --format=zip --options zip:zip64 -cf ../t.zip .", second],
  ["7z", "7z a -snl -mx1 ../t.zip .", 100n],
  ["7z", "7z a -snl -mx1 -mm=Deflate64 ../t.zip .", 100n],
])("imports a tree as %s writes it: %s", async ([tool, command, step], context) => {
  const { sh, path, imported } = workshop(context, tool);
  sh(`${makeTree} cd tree; ${command}`);
  const { entries, issues, format } = await imported("t.zip");
  expect([format, issues]).toEqual(["zip", []]);
  expect(inArchive(entries, step)).toEqual(onDisk(path("tree"), step));
});

test("imports owners, what Info-ZIP has read from a pipe, and an empty zip", async (context) => {
  const { sh, python, imported } = workshop(context, "zip", "python3");
  sh("echo piped | zip -q t.zip -; touch 'a\\b'; zip -q t.zip a*");
  const { archive, entries } = await imported("t.zip");
  expect(await archive.text("-")).toBe("piped\n");
  expect(entries["a\\b"]).toMatchObject({ uid: process.getuid(), gid: process.getgid() });
  python(crafted());
  expect((await imported("t.zip")).entries).toEqual({});
});

test("reads Windows names: backslashes, drives, and directories by name or attribute", async (context) => {
  const { python, imported } = workshop(context, "python3");
  python(
    crafted(
      'add(rb"d\\e\\f.txt", b"1"); add(b"g\\\\"); add(b"h", external_attr=0x10); add(rb"C:\\i"); add(rb"..\\up"); add(rb"\\j")',
      'add(b"locked", external_attr=1); add(b"hidden", external_attr=2, comment=b"hi"); add(b"k", b"1"); add(b"./k", b"22")',
      'add(rb"by\\python", create_system=3, external_attr=0o600 << 16); add(b"__MACOSX/._k", b"apple"); z.comment = b"hi"',
    ),
  );
  const { entries, trouble } = await imported("t.zip");
  expect(Object.keys(entries).join(" ")).toBe("__MACOSX/._k by/python d/e/f.txt g h hidden i j k locked");
  expect(entries).toMatchObject({ g: { type: "directory" }, h: { type: "directory" }, locked: { mode: 0o444 } });
  expect(entries.k).toMatchObject({ size: 2, mtimeNs: BigInt(new Date(2020, 0, 2, 3, 4, 6).getTime()) * 1_000_000n });
  expect(entries.k.mode).toBeUndefined();
  expect(trouble).toEqual([
    ...["name C:\\i", "failed ../up", "name j", "metadata hidden", "metadata hidden", "replaced k", "metadata "],
  ]);
});

test("reads an unmarked name as CP437 and says so, unless it is told the encoding", async (context) => {
  const { python, imported } = workshop(context, "python3");
  python(crafted('add("Grüße.txt".encode("cp437"))'));
  const { issues } = await imported("t.zip");
  expect(issues).toMatchObject([
    { path: "Grüße.txt", kind: "name", message: expect.stringMatching(/cp437.*encoding/) },
  ]);
  expect((await imported("t.zip", { encoding: "cp437" })).issues).toEqual([]);
  // The second byte of 表 is that of a backslash.
  for (const [encoding, name] of [
    ["shift_jis", "表/ソ.txt"],
    ["cp866", "Привет"],
    ["gbk", "中文"],
  ]) {
    python(crafted(`add("${name}".encode("${encoding}"))`));
    expect(Object.keys((await imported("t.zip", { encoding })).entries)).toEqual([name]);
  }
});

test("takes a name from the Unicode path field, unless the member was renamed since", async (context) => {
  const { python, imported } = workshop(context, "python3");
  python(
    crafted(
      'def path(old, new): return field(0x7075, struct.pack("<BI", 1, zlib.crc32(old)) + new.encode())',
      'add(b"\\x8f", extra=path(b"\\x8f", "П")); add(b"renamed", extra=path(b"before", "stale"))',
      'add("mac-é".encode()); add(b"unix-\\xe9", create_system=3, external_attr=0o100644 << 16)',
    ),
  );
  const { entries, trouble } = await imported("t.zip");
  expect(Object.keys(entries)).toEqual(["mac-é", "renamed", "unix-\udce9", "П"]);
  expect(trouble).toEqual(["name unix-\udce9"]);
});

test("takes the most exact time that a member has", async (context) => {
  const { python, imported } = workshop(context, "python3");
  python(
    crafted(
      'def unix(time): return field(0x5455, struct.pack("<BI", 1, time % 2**32))',
      'add(b"ntfs", extra=unix(5) + field(10, struct.pack("<IHHQQQ", 0, 1, 24, 116444736000000000 + 50000001, 0, 0)))',
      'add(b"early", extra=unix(-5)); add(b"late", extra=unix(2**31 + 5), date_time=(2038, 1, 19, 3, 14, 12))',
      'add(b"mac", extra=field(0x5855, struct.pack("<II", 1, 7))); add(b"none", date_time=(1980, 0, 0, 0, 0, 0))',
    ),
  );
  const { entries } = await imported("t.zip");
  expect(["ntfs", "early", "late", "mac", "none"].map((name) => entries[name].mtimeNs)).toEqual([
    ...[5_000_000_100n, -5n * second, (2n ** 31n + 5n) * second, 7n * second, undefined],
  ]);
});

test("names encrypted members and those of other methods, and imports the rest", async (context) => {
  const { sh, imported } = workshop(context, "zip", "7z");
  sh(`for n in plain old aes bzip2 lzma ppmd; do seq 999 > $n; done; zip -q t.zip plain; zip -qP secret t.zip old
      7z a -psecret -mem=AES256 t.zip aes; for m in bzip2 lzma ppmd; do 7z a -mm=$m t.zip $m; done`);
  const { entries, issues } = await imported("t.zip");
  expect(Object.keys(entries)).toEqual(["plain"]);
  const reasons = issues.map(({ path, serious, message }) => [path, serious, /encrypted|with \w+/.exec(message)[0]]);
  expect(reasons.sort()).toEqual([
    ["aes", true, "encrypted"],
    ["bzip2", true, "with bzip2"],
    ["lzma", true, "with LZMA"],
    ["old", true, "encrypted"],
    ["ppmd", true, "with PPMd"],
  ]);
});

test("decodes members that are compressed with zstd", async (context) => {
  const { sh, python, read, imported } = workshop(context, "zstd", "python3");
  sh("seq 999 > a; zstd -q a");
  python(
    crafted(
      'add(b"a", open("a.zst", "rb").read()); data = open("a", "rb").read(); info = z.filelist[0]',
      "info.compress_type, info.file_size, info.CRC = 93, len(data), zlib.crc32(data)",
    ),
  );
  expect(await (await imported("t.zip")).archive.text("a")).toBe(read("a").toString());
});

test.for([
  ["zip -q0", 999],
  ["zip -q", 999],
  ["zip -q1", 300_000],
  ["7z a -mx1 -mm=Deflate64", 9999],
])("leaves out and names a damaged member of `%s` with %i lines", async ([command, lines], context) => {
  const { sh, read, imported } = workshop(context, command.split(" ")[0]);
  sh(`seq ${lines} > a; echo b > b; ${command} t.zip a b`);
  const crcAt = read("t.zip").indexOf("PK\x01\x02") + 16;
  for (const at of [100, 900, crcAt, crcAt + 8]) {
    const bytes = read("t.zip");
    bytes[at] ^= 0x55;
    const { entries, issues } = await imported(bytes);
    expect(Object.keys(entries)).toEqual(["b"]);
    expect(issues).toMatchObject([{ path: "a", kind: "failed", serious: true, error: { code: "ERR_CHECKSUM" } }]);
  }
});

test("refuses a part of a split zip, a damaged directory, and members that share their data", async (context) => {
  const { sh, python, read, imported } = workshop(context, "zip", "python3");
  sh("seq 30000 > a; zip -q0 -s 64k split.zip a; zip -q whole.zip a");
  for (const part of ["split.zip", "split.z01"]) await expect(imported(part)).rejects.toThrow(/split zip/);
  const bytes = read("whole.zip");
  bytes[bytes.lastIndexOf("PK\x01\x02")] = 0;
  await expect(imported(bytes)).rejects.toMatchObject({ code: "ERR_FORMAT" });
  python(crafted('add(b"a", bytes(9999)); z.filelist *= 5'));
  await expect(imported("t.zip")).rejects.toThrow(/overlap/);
});
