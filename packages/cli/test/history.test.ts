import { expect, test } from "vitest";
import { shell } from "./shell.js";

test("changes become commits, which can be read, compared and vacuumed away", async () => {
  await (await shell()).transcript`
    $ tuckbox pack tree -o a.tuck --no-encrypt -q; tuckbox add a.tuck tree
    added 0 entries, 0 B; 4 unchanged; nothing was written
    $ echo ALPHA > tree/a.txt; touch -d @1 tree/a.txt; rm -r tree/sub; tuckbox diff a.tuck tree
    modified tree/a.txt (content, mtime)
    removed  tree/sub
    removed  tree/sub/b.txt
    $ SOURCE_DATE_EPOCH=4102444800 tuckbox add a.tuck tree --sync -m $'one\ntwo'
    added … 6 B; removed 2; …commit 2 takes …
    $ echo piped | SOURCE_DATE_EPOCH=4102531200 tuckbox add a.tuck --name notes/in.txt -q; tuckbox diff a.tuck
    added    notes/in.txt
    $ tuckbox log a.tuck --at 2100-01-01
    commit 2 …
      2100-01-01 00:00:00  2 entries (… written, 2 removed), … added
      | one
      | two
    commit 1 …
      …
    $ tuckbox cat a.tuck tree/a.txt --at 1; tuckbox diff a.tuck --at 2 --to 1 --json | grep b.txt
    alpha
    {"change":"added","path":"tree/sub/b.txt","fields":[]}
    $ tuckbox remove a.tuck tree typo
    tuckbox: error: the archive has no entry "typo"
    tuckbox: hint: …
    [2]
    $ tuckbox remove a.tuck '*.txt'; tuckbox ls a.tuck
    removed 2 entries; commit 4 takes …
    tree
    $ cp a.tuck before; tuckbox vacuum a.tuck --keep 2 -n; cmp a.tuck before; tuckbox vacuum a.tuck
    would keep 2 commits of 4; … less
    kept 1 commit of 4; … less`;
});

test("a thin archive needs its parent, which a vacuum spares", async () => {
  await (await shell()).transcript`
    $ seq 9999 > tree/n; tuckbox pack tree -o a.tuck --key-file k -q; tuckbox pack tree k2 -o b.tuck --base a.tuck --key-file k -q
    $ tuckbox diff a.tuck b.tuck --key-file k; tuckbox vacuum a.tuck --key-file k
    added    k2
    tuckbox: error: a vacuum would leave b.tuck without a parent…
    tuckbox: hint: run tuckbox vacuum --flatten on those first, or give --force
    [2]
    $ mkdir far; mv a.tuck far; tuckbox cat b.tuck tree/n --key-file k
    tuckbox: error: …needs its parent "a.tuck"…
    tuckbox: hint: --base names a parent that is not beside the archive
    [2]
    $ tuckbox vacuum b.tuck --flatten --base far/a.tuck --key-file k -q; tuckbox cat b.tuck tree/n --key-file k | cmp - tree/n`;
});

test("merge reports conflicts, and keeps the inputs' key", async () => {
  await (await shell()).transcript`
    $ tuckbox pack tree -o a.tuck --key-file k -q; echo other > tree/a.txt; tuckbox pack tree -o b.tuck --key-file k -q
    $ tuckbox merge a.tuck b.tuck -o c.tuck --key-file k
    tuckbox: conflict: tree/a.txt
    tuckbox: error: …
    tuckbox: hint: --prefer first or --prefer last settles conflicts
    [2]
    $ tuckbox merge a.tuck b.tuck -o c.tuck --key-file k --prefer last --thin; tuckbox cat c.tuck tree/a.txt --key-file k
    tuckbox: warning: tree/a.txt differs between the inputs; kept the last
    merged 2 archives, 4 entries, into …
    other
    $ tuckbox merge a.tuck -o - --key-file k --new-key-file k2 -q | tuckbox cat - tree/a.txt --key-file k2
    alpha`;
});

test("a tail is never passed over in silence", async () => {
  await (await shell()).transcript`
    $ tuckbox pack tree -o a.tuck --no-encrypt -q; echo torn >> a.tuck; tuckbox cat a.tuck tree/a.txt
    tuckbox: warning: a.tuck has 5 bytes after the last whole commit…
    alpha
    [1]
    $ tuckbox verify a.tuck | grep -c '^FAILED 5 bytes after'
    1
    [1]
    $ tuckbox vacuum a.tuck
    tuckbox: error: …5 bytes follow the last whole commit…
    tuckbox: hint: --force drops them
    [2]
    $ tuckbox add a.tuck tree -q; tuckbox verify a.tuck
    tuckbox: warning: passed over 5 bytes after the last whole commit…
    tuckbox: hint: if no write was broken off, they are a damaged commit…
    ok: checked 4 entries, 11 B, and 2 commits`;
});

test("a live writer's tail draws no warning, and a second writer is told of it or waits", async () => {
  const { output, start, transcript } = await shell();
  await output("tuckbox pack tree -o a.tuck --no-encrypt; head -c 24M /dev/urandom > big");
  const first = start("exec tuckbox add a.tuck --name big < <(cat big -)");
  await output("until test $(stat -c %s a.tuck) -gt 100000; do sleep 0.05; done");
  await transcript`
    $ tuckbox cat a.tuck tree/a.txt; tuckbox verify a.tuck
    alpha
    ok: …
    $ tuckbox add a.tuck k
    tuckbox: error: a.tuck is being written by process ${first.child.pid} on …
    tuckbox: hint: --wait 10m …
    [2]
    $ tuckbox pack tree -o a.tuck --no-encrypt --overwrite
    tuckbox: error: a.tuck is being written by process ${first.child.pid} on …; try again when it has finished
    [2]`;
  const second = start("tuckbox add a.tuck k --wait 1m");
  await expect
    .poll(() => second.output.stderr, { timeout: 60_000 })
    .toContain(`waiting for process ${first.child.pid}`);
  first.child.stdin.end();
  expect((await first.done).code).toBe(0);
  expect(await second.done).toMatchObject({ code: 0, stderr: expect.stringContaining("commit 3 takes") });
});
