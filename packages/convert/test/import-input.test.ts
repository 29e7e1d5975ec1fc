import { spawn } from "node:child_process";
import { createReadStream, openAsBlob, readdirSync, writeFileSync } from "node:fs";
import { PassThrough, Readable } from "node:stream";
import { importEntries } from "@tuckbox/convert";
import { openArchive } from "@tuckbox/reader";
import { appendArchive, createArchive, MemorySink } from "@tuckbox/writer";
import { expect, test } from "vitest";
import { noise, sha256, workshop } from "./tools.js";

async function outcome(bytes) {
  await using writer = await createArchive(new MemorySink(), { encrypt: false, jobs: 1 });
  return await importEntries(writer, bytes).then(
    ({ issues }) => issues.find(({ serious }) => serious)?.error.code ?? "imported",
    (error) => error.code ?? error,
  );
}

test.for([
  ["gzip", "tar.gz", "(head -c 700 t | gzip; gzip < /dev/null; tail -c +701 t | gzip) > z"],
  ["zstd", "tar.zst", "(head -c 700 t | zstd; zstd < /dev/null; tail -c +701 t | zstd --no-check) > z"],
  ["zstd", "tar.zst", "zstd -9 t -o z"],
  ["zstd", "tar.zst", "zstd --long=27 < t > z"],
  ["zstd", "tar.zst", "(printf 'P*M\\x18\\x03\\0\\0\\0abc'; zstd < t; printf 'Q*M\\x18\\0\\0\\0\\0') > z"],
])("decodes %s as %s: %s", async ([tool, format, command], context) => {
  const { sh, path, read, imported } = workshop(context, "tar", tool);
  writeFileSync(path("a"), Buffer.concat([noise(300_000), Buffer.alloc(600_000), noise(300_000)]));
  sh(`seq 100000 >> a; tar -cf t a; ${command}`);
  expect(await imported("z")).toMatchObject({ format, issues: [], bytes: read("a").length });
  expect(sha256(await (await imported("z")).archive.read("a"))).toBe(sha256(read("a")));
});

test.for(["tar -cf t a", "tar -czf t a", "tar --zstd -cf t a", "zip -q - a | cat > t"])(
  "takes the output of `%s` as bytes, a Blob, a stream of any pieces, or a FIFO",
  async (command, context) => {
    const { sh, path, read, imported } = workshop(context, "tar", "zstd", "zip");
    sh(`echo text > a; ${command}; mkfifo fifo`);
    const crumbs = Array.from(read("t"), (byte) => Uint8Array.of(byte));
    const blob = await openAsBlob(path("t"));
    for (const input of [read("t"), blob, blob.stream(), createReadStream(path("t")), Readable.from(crumbs), "fifo"]) {
      if (input === "fifo") spawn("cp", [path("t"), path("fifo")]);
      expect(await (await imported(input)).archive.text("a")).toBe("text\n");
    }
  },
);

test("a tar that is cut anywhere before its end mark is an error, at a member's boundary too", async (context) => {
  const { sh, read } = workshop(context, "tar");
  sh("seq 300 > a; truncate -s 1M s; echo x >> s; : > empty; tar -S --format=pax -b1 -cf t a s empty");
  const tar = read("t");
  for (let end = 512; end <= tar.length - 1024; end += 512) {
    for (const length of [end - 1, end, end + 1]) expect(await outcome(tar.subarray(0, length))).toBe("ERR_TRUNCATED");
  }
  expect(await outcome(tar)).toBe("imported");
});

test.for(["tar -czf t a", "tar --zstd -cf t a", "zip -q t.zip a; echo note | zip -qz t.zip; mv t.zip t"])(
  "the output of `%s` is an error wherever it is cut",
  async (command, context) => {
    const { sh, read } = workshop(context, "tar", "zstd", "zip");
    sh(`seq 30 > a; ${command}`);
    const whole = read("t");
    for (let length = 4; length < whole.length; length++) {
      expect([length, await outcome(whole.subarray(0, length))]).toEqual([length, "ERR_TRUNCATED"]);
    }
    expect(await outcome(whole)).toBe("imported");
  },
);

test("a zip that is cut after a zip inside it does not pass for that one", async (context) => {
  const { sh, read } = workshop(context, "zip");
  sh("echo a > a; zip -q inner.zip a; zip -q0 outer.zip inner.zip a");
  const outer = read("outer.zip");
  expect(await outcome(outer.subarray(0, outer.indexOf("PK\x05\x06") + 30))).toBe("ERR_TRUNCATED");
});

test.for(["gzip", "zstd"])("a changed byte anywhere in the data of %s is noticed", async (tool, context) => {
  const { sh, read } = workshop(context, "tar", tool);
  sh(`seq 40000 > a; tar -cf - a | ${tool} > t`);
  const { length } = read("t");
  for (const at of [...Array.from({ length: 40 }, (_, i) => 12 + Math.floor((i * (length - 12)) / 40)), length - 1]) {
    const bytes = read("t");
    bytes[at] ^= 0x55;
    expect(await outcome(bytes)).toMatch(/^ERR_(COMPRESSION|FORMAT|TRUNCATED)$/);
  }
});

test("a damaged or zeroed tar header is an error that says where", async (context) => {
  const { sh, read, imported } = workshop(context, "tar");
  sh("echo a > a; echo b > b; tar --format=gnu -cf t a b");
  await expect(imported(read("t").fill(65, 1030, 1031))).rejects.toThrow(/damaged after a.*checksum/);
  await expect(imported(read("t").fill(0, 1024, 1536))).rejects.toThrow(/damaged after a.*zeros/);
  await expect(imported(read("t").fill(65, 5, 6))).rejects.toThrow(/damaged.*first header/);
});

test("a failed import leaves no archive, even if the caller goes on to finish", async (context) => {
  const { sh, path } = workshop(context, "tar");
  sh("echo a > a; tar -cf whole a; head -c 1024 whole > cut");
  const writer = await createArchive(path("out.tuck"), { encrypt: false });
  await expect(importEntries(writer, path("cut"))).rejects.toThrow(/cut is cut short after a/);
  await expect(writer.finish()).rejects.toMatchObject({ code: "ERR_TRUNCATED" });
  expect(readdirSync(path("."))).toEqual(["a", "cut", "whole"]);
});

test("says what to do with what is not a tar or zip", async (context) => {
  const { sh, imported, archiveOf } = workshop(context, "tar", "zstd");
  sh(`seq 999 > text; gzip -k text; : > empty; printf '\\xfd7zXZ\\0' > x; echo '#!/bin/sh' > script; mkdir directory
      tar -cf - text | zstd --long=30 > wide`);
  await expect(imported("text")).rejects.toThrow(/text is not a tar or zip file/);
  await expect(imported("script")).rejects.toThrow(/script is not a tar or zip file/);
  await expect(imported(Buffer.alloc(4096).fill("CD001", 2048))).rejects.toThrow(/is not a tar or zip file/);
  await expect(imported("text.gz")).rejects.toThrow(/not a tar file/);
  await expect(imported("empty")).rejects.toThrow(/empty is empty/);
  await expect(imported("x")).rejects.toThrow(/xz -dc/);
  await expect(imported("wide")).rejects.toThrow(/128 MiB; decompress it with zstd/);
  await expect(imported("directory")).rejects.toThrow(/it is a directory/);
  await expect(imported("missing")).rejects.toMatchObject({ code: "ERR_MISSING" });
  // The stream is opened only once the writer is there, or it could fail before anyone listens.
  await expect(archiveOf((writer) => importEntries(writer, createReadStream("missing")))).rejects.toMatchObject({
    code: "ERR_MISSING",
  });
});

test("the writer's signal ends an import whose input has stalled", async (context) => {
  const { sh, read, archiveOf } = workshop(context, "tar");
  sh("echo a > a; tar -cf t a");
  const stalled = new PassThrough();
  stalled.write(read("t").subarray(0, 1024));
  const control = new AbortController();
  const onProgress = ({ entries }) => entries > 0 && setTimeout(() => control.abort(new Error("enough")), 20);
  const importing = archiveOf((writer) => importEntries(writer, stalled), { signal: control.signal, onProgress });
  await expect(importing).rejects.toThrow("enough");
  expect(stalled.destroyed).toBe(true);
});

test("adds to an archive that has entries, with link groups of its own", async (context) => {
  const { sh, path, archiveOf } = workshop(context, "tar");
  sh("echo new > a; ln a b; tar -cf t a b");
  const { file } = await archiveOf(async (writer) => {
    for (const name of ["a", "kept"]) await writer.add(name, "old", { linkGroup: 1 });
  });
  await using writer = await appendArchive(file, {});
  expect((await importEntries(writer, path("t"))).issues).toEqual([]);
  await writer.finish();
  await using archive = await openArchive(file);
  expect(await Promise.all(["a", "b", "kept"].map((name) => archive.text(name)))).toEqual(["new\n", "new\n", "old"]);
  expect((await archive.entry("b")).linkGroup).toBe(2);
});

test("a reproducible archive keeps the times that its input gives", async (context) => {
  const { sh, path, read, archiveOf } = workshop(context, "tar");
  sh("echo a > a; tar -cf 1 --mtime=@5 a; gzip < 1 > 2");
  for (const name of "12") {
    const { archive } = await archiveOf((writer) => importEntries(writer, path(name)), { reproducible: true });
    expect((await archive.entry("a")).mtimeNs).toBe(5_000_000_000n);
  }
  expect(read("0.tuck")).toEqual(read("1.tuck"));
});

test("the archive cannot take the place of its input", async (context) => {
  const { sh, path } = workshop(context, "tar");
  sh("echo a > a; tar -cf t a");
  await using writer = await createArchive(path("t"), { encrypt: false, overwrite: true });
  await expect(importEntries(writer, path("t"))).rejects.toThrow(/its own import/);
  expect(sh("tar -tf t")).toBe("a\n");
});
