import { expect, test } from "vitest";
import { inArchive, makeTree, onDisk, second, sha256, workshop } from "./tools.js";

/** Python that writes `t.tar`, a member for each call of `add`. */
function crafted(lines) {
  return `
t = tarfile.open("t.tar", "w", format=tarfile.PAX_FORMAT)
def add(name, data=b"", **fields):
    info = tarfile.TarInfo(name)
    info.size = len(data)
    for field, value in fields.items(): setattr(info, field, value)
    t.addfile(info, io.BytesIO(data) if data else None)
${lines.join("\n")}
t.close()`;
}

test.for([
  ["tar", "tar --format=gnu -cf t -C tree .", second],
  ["tar", "tar --format=oldgnu -cf t -C tree .", second],
  ["tar", "tar --format=pax -czf t -C tree .", 1n],
  ["tar", "tar --format=gnu -g snapshot -cf t -C tree .", second],
  ["bsdtar", "bsdtar -cf t -C tree .", second],
  ["bsdtar", "bsdtar --format=pax -czf - -C tree . | cat > t", 1n],
  ["bsdtar", "bsdtar --format=pax --zstd -cf - -C tree . | cat > t", 1n],
  ["7z", "cd tree; 7z a -ttar -snl -snh ../t.tar .; mv ../t.tar ../t", second],
  ["python3", `python3 -c 'import tarfile; t = tarfile.open("t", "w"); t.add("tree", "."); t.close()'`, 1_000_000n],
])("imports a tree as %s writes it: %s", async ([tool, command, step], context) => {
  const { sh, path, imported } = workshop(context, tool);
  sh(makeTree + command);
  const { entries, issues, archive } = await imported("t");
  expect(issues).toEqual([]);
  const expected = onDisk(path("tree"), step);
  expect(inArchive(entries, step)).toEqual(expected);
  expect(entries.hard.linkGroup).toBeGreaterThan(0);
  expect(entries["d/a.txt"].linkGroup).toBe(entries.hard.linkGroup);
  expect(await archive.text("hard")).toBe("hello\n");
});

test("reads V7 headers and ustar's prefix, with or without entries for directories", async (context) => {
  const { sh, imported } = workshop(context, "tar");
  const deep = `${"p".repeat(90)}/${"q".repeat(90)}`;
  sh(
    `mkdir d $(dirname ${deep}); echo a > d/a; touch ${deep}; tar --format=v7 -cf v7 d; tar --format=ustar -cf u ${deep}`,
  );
  expect((await imported("v7")).entries).toMatchObject({ d: { type: "directory" }, "d/a": { size: 2 } });
  expect(Object.keys((await imported("u")).entries)).toEqual([deep]);
});

test.for(["gnu", "pax"])("keeps large ids and times before 1970 in the %s format", async (format, context) => {
  const { sh, imported } = workshop(context, "tar");
  sh(`touch -d '1969-12-31 23:59:58.5Z' a; tar --format=${format} --owner=:3000000000 --group=:4000000000 -cf t a`);
  const mtimeNs = format === "gnu" ? -2n * second : -1_500_000_000n;
  expect((await imported("t")).entries.a).toMatchObject({ uid: 3e9, gid: 4e9, mtimeNs });
});

test.for([
  "tar -S --format=gnu",
  "tar -S --format=oldgnu",
  "tar -S --format=pax --sparse-version=0.0",
  "tar -S --format=pax --sparse-version=0.1",
  "tar -S --format=pax --sparse-version=1.0",
  "bsdtar",
])("fills in the holes of sparse files from %s", async (command, context) => {
  const { sh, read, imported } = workshop(context, command.split(" ")[0]);
  const many = `many-${"m".repeat(110)}`;
  sh(`for i in $(seq 60); do echo $i >> ${many}; truncate -s $((i * 65536)) ${many}; done; echo end >> ${many}
      truncate -s 1M nothing; echo start > tail; truncate -s 1000001 tail; echo after > after
      ${command} -cf t ${many} nothing tail after`);
  expect(read("t").length).toBeLessThan(1e6);
  const { entries, issues } = await imported("t");
  expect(issues).toEqual([]);
  expect(Object.keys(entries)).toEqual(["after", many, "nothing", "tail"]);
  for (const name of Object.keys(entries)) expect(entries[name].sha256).toBe(sha256(read(name)));
});

test("refuses a map of holes that does not fit its data", async (context) => {
  const { python, imported } = workshop(context, "python3");
  for (const map of ["0,9", "8,2,0,2", "99,4", "0,x", "0"]) {
    python(crafted([`add("s", b"data", pax_headers={"GNU.sparse.size": "100", "GNU.sparse.map": "${map}"})`]));
    await expect(imported("t.tar")).rejects.toThrow(/damaged in s.*map of holes/);
  }
});

test.for(["tar --format=gnu", "tar --format=pax", "bsdtar --format=pax"])(
  "keeps the bytes of a legacy name from %s and says so, or converts it when told how",
  async (command, context) => {
    const { sh, imported } = workshop(context, command.split(" ")[0]);
    sh(`n=$'caf\\xe9'; echo x > $n; ln $n hard; ln -s $n soft; ${command} -cf t $n hard soft`);
    const kept = await imported("t");
    expect(kept.entries).toMatchObject({ "caf\udce9": { size: 2 }, hard: { size: 2 }, soft: { target: "caf\udce9" } });
    expect(kept.issues[0]).toMatchObject({ kind: "name", serious: false, message: expect.stringMatching(/encoding/) });
    const converted = await imported("t", { encoding: "latin1" });
    expect(converted.entries).toMatchObject({ café: { size: 2 }, hard: { size: 2 }, soft: { target: "café" } });
    expect(converted.issues).toEqual([]);
    await expect(imported("t", { encoding: "utf-8" })).rejects.toThrow(/is not utf-8/);
  },
);

test("an encoding leaves alone the names that pax marks as UTF-8, and must be one for names", async (context) => {
  const { python, imported } = workshop(context, "python3");
  python(crafted(['add("é")']));
  expect(Object.keys((await imported("t.tar", { encoding: "cp866" })).entries)).toEqual(["é"]);
  for (const encoding of ["klingon", "utf-16", "base64", ""]) {
    await expect(imported("t.tar", { encoding })).rejects.toMatchObject({ code: "ERR_USAGE" });
  }
});

test("tidies names, and leaves out those that could lead elsewhere", async (context) => {
  const { python, imported } = workshop(context, "python3");
  python(
    crafted([
      'add("./", type=b"5"); add("/etc/a", b"1"); add("//b//./c"); add("../up", b"2"); add("x/../y"); add(".", b"3")',
      'add("back\\\\slash"); add("..dots"); add("link", type=b"1", linkname="/etc/a"); add("old/", type=b"\\0")',
    ]),
  );
  const { entries, trouble } = await imported("t.tar");
  expect(Object.keys(entries)).toEqual(["..dots", "b/c", "back\\slash", "etc/a", "link", "old"]);
  expect(entries).toMatchObject({ link: { size: 1 }, old: { type: "directory" } });
  expect(trouble).toEqual(["name etc/a", "failed ../up", "failed x/../y", "failed ."]);
});

test("the last member of a name wins, and an earlier hard link keeps the earlier content", async (context) => {
  const { sh, imported } = workshop(context, "tar");
  sh(`echo one > a; ln a b; mkdir d; echo f > d/f; echo x > x; tar -cf t a b a d x
      rm a x; echo second > a; mkdir x; chmod 700 d; tar -rf t --no-recursion a d x`);
  const { archive, entries, trouble, bytes } = await imported("t");
  expect([await archive.text("a"), await archive.text("b")]).toEqual(["second\n", "one\n"]);
  expect(entries).toMatchObject({ d: { mode: 0o700 }, "d/f": { size: 2 }, x: { type: "directory" } });
  expect(entries.a.linkGroup).toBeUndefined();
  expect(trouble).toEqual(["replaced a", "replaced x"]);
  expect(bytes).toBe(13);
});

test("names each member that cannot be an entry, and imports the rest", async (context) => {
  const { python, imported } = workshop(context, "python3");
  python(
    crafted([
      'add("s", type=b"2", linkname="/tmp"); add("s/through", b"1"); add("d", type=b"5"); add("d/f"); add("d", b"2")',
      'add("fifo", type=b"6"); add("null", type=b"3"); add("lost", type=b"1", linkname="nowhere")',
      'add("blank", type=b"2"); add("rest", b"3", type=b"M"); add("s2", type=b"1", linkname="s"); add("last", b"4")',
    ]),
  );
  const { entries, trouble, issues } = await imported("t.tar");
  expect(Object.keys(entries)).toEqual(["d", "d/f", "last", "s", "s2"]);
  expect(entries).toMatchObject({ d: { type: "directory" }, s2: { target: "/tmp" } });
  expect(trouble).toEqual([
    ...["collision s/through", "collision d", "special fifo", "special null"],
    ...["failed lost", "failed blank", "failed rest"],
  ]);
  expect(issues.map(({ serious }) => serious)).toEqual([true, true, false, false, true, true, true]);
  for (const { message, path } of issues) expect(message).toContain(path);
});

test("a link or directory that has a size but no data does not swallow the next member", async (context) => {
  const { python, imported } = workshop(context, "python3");
  python(
    crafted([
      'add("a", b"abc")',
      'for name, kind in [("b", b"1"), ("d", b"5")]: add(name, type=kind, linkname="a"); t.fileobj.seek(-512, 1); i = t.members[-1]; i.size = 3; t.fileobj.write(i.tobuf())',
      'add("z", b"z")',
    ]),
  );
  expect((await imported("t.tar")).entries).toMatchObject({ b: { size: 3 }, d: { size: 0 }, z: { size: 1 } });
});

test("keeps AppleDouble files, and names the metadata that it cannot keep", async (context) => {
  const { python, imported } = workshop(context, "python3");
  python(
    crafted([
      'add("._a", b"\\0\\5\\x16\\7"); add("a", pax_headers={"SCHILY.acl.access": "user::rw-", "SCHILY.fflags": "uchg"})',
      'add("odd", b"1", type=b"Z", uid=2**40); add("label", type=b"V")',
      'for i in range(25): add(f"x{i}", pax_headers={f"{p}.xattr.com.apple.provenance": "1" for p in ["SCHILY", "LIBARCHIVE"]})',
    ]),
  );
  const { entries, issues } = await imported("t.tar");
  expect(entries).toMatchObject({ "._a": { size: 4 }, odd: { size: 1 } });
  expect(issues.every(({ kind, serious }) => kind === "metadata" && !serious)).toBe(true);
  const text = issues.map(({ message }) => message).join("\n");
  for (const part of ["a: the access control", "SCHILY.fflags", 'type "Z"', "owner id", 'label "label"', "15 more"]) {
    expect(text).toContain(part);
  }
  expect(text.match(/com\.apple\.provenance/g)).toHaveLength(11);
});

test("applies a global pax header, such as git archive writes", async (context) => {
  const { python, imported } = workshop(context, "python3");
  python(`
with tarfile.open("t.tar", "w", pax_headers={"comment": "abc", "uid": "7"}) as t: t.addfile(tarfile.TarInfo("a"))`);
  const { entries, issues } = await imported("t.tar");
  expect(Object.values(entries)).toMatchObject([{ path: "a", uid: 7 }]);
  expect(issues).toMatchObject([{ kind: "metadata", message: expect.stringContaining("comment") }]);
});

test("reads on into a second tar, and names what else follows the end", async (context) => {
  const { sh, imported } = workshop(context, "tar");
  sh(
    "touch a b; tar -cf a.tar a; tar -cf b.tar b; cat a.tar b.tar > both; (cat a.tar; echo junk) > junk; tar -cf none -T /dev/null",
  );
  expect(Object.keys((await imported("both")).entries)).toEqual(["a", "b"]);
  expect((await imported("junk")).issues).toMatchObject([
    { serious: true, message: expect.stringMatching(/^5 bytes/) },
  ]);
  expect((await imported("none")).entries).toEqual({});
});
