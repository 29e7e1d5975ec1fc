import { expect, test } from "vitest";
import { shell } from "./shell.js";

test("a tar goes in and comes out again, through files and pipes", async () => {
  await (await shell()).transcript`
    $ tar --format=pax -czf t.tgz tree; tuckbox import t.tgz -o a.tuck --key-file k
    imported 4 entries, 11 B, into …
    $ tuckbox export a.tuck -o out.tar.zst --key-file k; tar --zstd -df out.tar.zst
    exported 4 entries, 11 B, into …
    $ tuckbox import - -o - --no-encrypt -q < out.tar.zst | tuckbox export - '*.txt' -o - -q | tar -xOf -
    alpha
    beta
    $ echo new | tuckbox add a.tuck --name new --key-file k -q; tuckbox export a.tuck tree/sub --at 1 -o - --key-file k -q | tar -tf -
    tree/sub/
    tree/sub/b.txt
    $ tuckbox export a.tuck new --at 1 -o new.tar --key-file k
    tuckbox: error: the archive has no entry "new"
    tuckbox: hint: …
    [2]`;
});

test("a zip goes in and comes out again, and both commands report in JSON", async () => {
  const { json, output } = await shell();
  const imported = await json("zip -qr - tree | tuckbox import - -o a.tuck --no-encrypt --json");
  expect(imported).toMatchObject({ format: "zip", stored: 4, bytes: 11, commit: { number: 1 }, issues: [] });
  const exported = await json("tuckbox export a.tuck -o out --format zip --json");
  expect(exported).toEqual({
    format: "zip",
    stored: 4,
    bytes: 11,
    size: Number(await output("wc -c < out")),
    issues: [],
  });
  expect(await output("unzip -p out")).toBe("alpha\nbeta\n");
});

test("what is not carried over is named, and only what is lost changes the exit code", async () => {
  await (await shell()).transcript`
    $ mkfifo fifo; touch $'caf\xe9'; tar -cf t.tar fifo caf*; tuckbox import t.tar -o a.tuck --no-encrypt -q
    tuckbox: warning: fifo was not imported: it is a FIFO
    tuckbox: warning: caf…: the name is not UTF-8 …
    tuckbox: hint: --encoding …
    $ tuckbox import <(tar -cf - caf*) --encoding latin1 -o b.tuck --no-encrypt -q; tuckbox ls b.tuck
    café
    $ zip -q t.zip k; zip -qP secret t.zip k2; tuckbox import t.zip -o c.tuck --no-encrypt
    tuckbox: error: k2 was not imported: it is encrypted; …
    imported 1 entry, 64 B, into …; 1 not imported
    [1]`;
});

test("a failed import or export leaves nothing behind, and replaces nothing", async () => {
  await (await shell()).transcript`
    $ tar -cf t.tar k k2; head -c 1024 t.tar | tuckbox import - -o a.tuck --no-encrypt
    tuckbox: error: the input is cut short after k; …
    [2]
    $ tuckbox import missing.tar -o a.tuck --password
    tuckbox: error: cannot read missing.tar: no such file or directory
    [2]
    $ tuckbox import t.tar -o a.tuck --no-encrypt -q; tuckbox export a.tuck -o out.rar
    tuckbox: error: cannot tell what format to write to out.rar; …
    tuckbox: hint: …--format
    [2]
    $ tuckbox export a.tuck -o t.tar
    tuckbox: error: t.tar already exists; …
    tuckbox: hint: --overwrite replaces it
    [2]
    $ ls -A | xargs
    a.tuck k k2 t.tar tree`;
});
