import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { Writable } from "node:stream";
import { exportEntries } from "@tuckbox/convert";
import { addPaths } from "@tuckbox/fs";
import { openArchive } from "@tuckbox/reader";
import { expect, test } from "vitest";
import { inArchive, makeTree, noise, onDisk, second, sha256, workshop } from "./tools.js";

const pythonTar = `python3 -c 'import sys, tarfile; tarfile.open(sys.argv[1]).extractall(filter="fully_trusted")'`;

async function packedTree({ sh, path, archiveOf }, more = "") {
  sh(makeTree + more);
  return (await archiveOf((writer) => addPaths(writer, ["."], { directory: path("tree") }))).archive;
}

test.for([
  ["t.tar", "tar -xpf", 1n],
  ["t.tar.gz", "tar -xzpf", 1n],
  ["t.tar.zst", "tar --zstd -xpf", 1n],
  ["t.TGZ", "bsdtar -xpf", 1n],
  ["t.tzst", "bsdtar -xpf", 1n],
  ["t.tar", pythonTar, 1_000_000n],
  ["t.tar", "7z x -snld", second],
  ["t.zip", "unzip -q", second],
  ["t.zip", "bsdtar -xpf", second],
  ["t.zip", "7z x -snld", 100n],
])("writes a %s from which `%s` gets the tree back", async ([name, command, step], context) => {
  const shop = workshop(context, command.split(" ")[0], "zstd");
  const { sh, path } = shop;
  const result = await exportEntries(await packedTree(shop), path(name));
  sh(`mkdir out; cd out; ${command} ../${name} 2> ../errors`);
  expect(shop.read("errors").toString()).toBe("");
  const expected = onDisk(path("tree"), step);
  expect(onDisk(path("out"), step)).toEqual(expected);
  expect(result).toMatchObject({ stored: Object.keys(expected).length, size: statSync(path(name)).size });
  const isZip = name === "t.zip";
  expect(statSync(path("out/hard")).nlink).toBe(isZip ? 1 : 2);
  expect(result.issues).toMatchObject(isZip ? [{ path: "hard", kind: "metadata", serious: false }] : []);
});

test.for(["tar", "tar.gz", "tar.zst", "zip"])("imports its own %s unchanged", async (format, context) => {
  const shop = workshop(context);
  const odd = `cd tree; n=$'\\xe9'; touch $n $n${"x".repeat(120)} 'a\\b' $'new\\nline' ' space ' C:; ln -s $n${"x".repeat(120)} s
               seq 200000 > big; chmod 4755 big; touch -d 1960-01-01 old; touch -d 2200-01-01 future`;
  await exportEntries(await packedTree(shop, odd), shop.path("t"), { format });
  const step = format === "zip" ? 100n : 1n;
  const back = await shop.imported("t");
  expect(back.format).toBe(format);
  expect(inArchive(back.entries, step)).toEqual(onDisk(shop.path("tree"), step));
});

test("other programs read its large ids, far times and binary names", async (context) => {
  const { sh, python, path, archiveOf } = workshop(context, "tar", "python3");
  const { archive } = await archiveOf(async (writer) => {
    await writer.add("a", "", { uid: 3e9, gid: 4e9, mtimeNs: -1_500_000_000n });
    await writer.add(`\udce9${"x".repeat(120)}`, "", { mtimeNs: 2n ** 34n * second });
  });
  await exportEntries(archive, path("t.tar"));
  expect(python('for m in tarfile.open("t.tar"): print(ascii(m.name[:2]), len(m.name), m.uid, m.gid, m.mtime)')).toBe(
    `'a' 1 3000000000 4000000000 -1.5\n'\\udce9x' 121 0 0 ${2 ** 34}.0\n`,
  );
  expect(sh("tar -tvf t.tar")).toMatch(/3000000000\/4000000000.* a\n.* \\351x{120}\n$/);
});

test.for(["tar -xf", "bsdtar -xf", pythonTar])(
  "writes large holes so that `%s` restores them",
  async (command, context) => {
    const { sh, path, read, archiveOf, imported } = workshop(context, command.split(" ")[0]);
    const gap = Buffer.alloc(9_000_001);
    const files = {
      ends: [noise(70_001), gap, noise(333), gap, noise(5)],
      middle: [gap, noise(999), gap],
      none: [gap, gap],
    };
    const { archive } = await archiveOf(async (writer) => {
      for (const [name, parts] of Object.entries(files)) await writer.add(name, parts);
    });
    expect((await exportEntries(archive, path("t.tar"))).size).toBeLessThan(2e6);
    sh(`${command} t.tar`);
    const { entries } = await imported("t.tar");
    for (const [name, parts] of Object.entries(files)) {
      const expected = sha256(Buffer.concat(parts));
      expect([sha256(read(name)), entries[name].sha256]).toEqual([expected, expected]);
    }
  },
);

test("a zip of more than 65,535 entries has them all", async (context) => {
  const { sh, python, path, archiveOf } = workshop(context, "unzip", "python3");
  const { archive } = await archiveOf(async (writer) => {
    for (let i = 0; i < 65_600; i++) await writer.addDirectory(`${i}`);
  });
  await exportEntries(archive, path("t.zip"));
  expect(python('print(len(zipfile.ZipFile("t.zip").namelist()))')).toBe("65600\n");
  expect(sh("unzip -tq t.zip; unzip -Zt t.zip")).toMatch(/No errors.*\n65600 files/);
});

test("exports what paths and patterns select, and a hard link without its partner as a file", async (context) => {
  const shop = workshop(context, "tar");
  const archive = await packedTree(shop);
  await exportEntries(archive, shop.path("t.tar"), { paths: ["hard", "d.x", "ru*"] });
  expect(shop.sh("tar -tf t.tar; tar -xOf t.tar hard")).toBe("d.x/\nd.x/b\nhard\nrun\nhello\n");
  await expect(exportEntries(archive, shop.path("u.tar"), { paths: ["nothing"] })).rejects.toThrow(/"nothing"/);
});

test("files of one link group that differ are not written as links", async (context) => {
  const { sh, path, archiveOf } = workshop(context, "tar");
  const { archive } = await archiveOf(async (writer) => {
    for (const name of "ab") await writer.add(name, name, { linkGroup: 1 });
  });
  await exportEntries(archive, path("t.tar"));
  expect(sh("tar -xOf t.tar")).toBe("ab");
});

test("decodes each block about once, however the content is ordered", async (context) => {
  const { path, archiveOf } = workshop(context);
  const { file } = await archiveOf(async (writer) => {
    const bytes = noise(400 * 10_000);
    for (let i = 0; i < 400; i++) await writer.add(`${i % 20}/${i}`, bytes.subarray(i * 10_000, (i + 1) * 10_000));
  });
  const bytes = readFileSync(file);
  let total = 0;
  const read = async (offset, length) => {
    total += length;
    return new Uint8Array(bytes.subarray(offset, offset + length));
  };
  await using archive = await openArchive(
    { name: "counted", size: bytes.length, read },
    { cache: { blocks: 2 ** 20 } },
  );
  await exportEntries(archive, path("t.tar"));
  expect(total).toBeLessThan(2 * bytes.length);
});

test("names what the format cannot carry", async (context) => {
  const { path, archiveOf } = workshop(context);
  const { archive } = await archiveOf(
    async (writer) => {
      await writer.add("a", "", { attributes: { k: "v" }, mimeType: "text/plain", flags: 1 });
      await writer.add("b\\\udce9", "", { mtimeNs: -(10n ** 20n) });
      await writer.add("n".repeat(65_536), "");
    },
    { metadata: { k: "v" } },
  );
  const said = async (name) =>
    (await exportEntries(archive, path(name))).issues.map(({ message }) => message).join("\n");
  expect(await said("t.tar")).toMatch(/^a: the attributes.*\na: the MIME.*\na: the flags.*\n.*own metadata.*$/);
  expect(await said("t.zip")).toMatch(/a time.*\n.*not UTF-8.*\n.*backslash.*\nn+ was not exported/);
});

test.for(["tar", "tar.gz", "tar.zst", "zip"])("damage is an error, and leaves no %s", async (format, context) => {
  const { path, archiveOf } = workshop(context);
  for (const size of [500_000, 3_000_000]) {
    const { file } = await archiveOf((writer) => writer.add("victim", noise(size)));
    const bytes = readFileSync(file);
    bytes[size - 1000] ^= 1;
    await using archive = await openArchive(bytes);
    const exporting = exportEntries(archive, path(`t.${format}`));
    await expect(exporting).rejects.toMatchObject({ code: "ERR_CHECKSUM", message: expect.stringContaining("victim") });
  }
  expect(readdirSync(path("."))).toEqual(["0.tuck", "1.tuck"]);
});

test("needs to know the format, and replaces a file only when told to, and never the archive", async (context) => {
  const { path, read, archiveOf } = workshop(context);
  const { archive, file } = await archiveOf((writer) => writer.add("a", "a"));
  writeFileSync(path("t.zip"), "mine");
  for (const target of [path("t.tar.xz"), new Writable()]) {
    await expect(exportEntries(archive, target)).rejects.toThrow(/cannot tell what format/);
  }
  await expect(exportEntries(archive, path("t"), { format: "rar" })).rejects.toThrow(/must be one of/);
  await expect(exportEntries(archive, path("t.zip"))).rejects.toMatchObject({ code: "ERR_EXISTS" });
  expect(read("t.zip").toString()).toBe("mine");
  await exportEntries(archive, path("t.zip"), { overwrite: true });
  expect(read("t.zip").toString()).toMatch(/^PK/);
  const alias = file.replace("0.tuck", "./0.tuck");
  await expect(exportEntries(archive, alias, { format: "tar", overwrite: true })).rejects.toThrow(/its own export/);
});

test.for(["tar", "tar.gz", "zip"])(
  "a %s waits for a slow stream, and can be aborted there",
  async (format, context) => {
    const { archiveOf } = workshop(context);
    const part = noise(2 ** 20);
    const { archive } = await archiveOf((writer) => writer.add("a", Array(64).fill(part)));
    const control = new AbortController();
    const stalled = new Writable({ write: () => void setTimeout(() => control.abort(new Error("enough")), 150) });
    let last = { bytes: 0 };
    const onProgress = (progress) => {
      last = progress;
    };
    await expect(exportEntries(archive, stalled, { format, signal: control.signal, onProgress })).rejects.toThrow(
      "enough",
    );
    expect(last).toMatchObject({ totalBytes: 2 ** 26, totalEntries: 1 });
    expect(last.bytes).toBeLessThan(2 ** 23);
  },
);
