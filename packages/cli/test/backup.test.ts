import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { startAzure, startRehydrationProxy } from "@tuckbox/test-servers";
import { beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { shell } from "./shell.js";

test("a directory is backed up, looked into, restored and pruned", async () => {
  const { transcript, json, directory } = await shell();
  await transcript`
    $ tuckbox backup tree repo --key-file k --host pc -m First
    created a repository at repo
    snapshot 1: 3 entries, 11 B (3 new or changed, 0 gone); uploaded … with 1 volume
    $ tuckbox backup tree repo --key-file k --host pc
    nothing has changed since snapshot 1
    $ mkdir other; tuckbox backup other repo --key-file k --host mac -q
    $ echo gamma > tree/a.txt; tuckbox diff repo tree --key-file k --host pc
    modified a.txt (content, mtime)
    $ tuckbox backup tree repo --key-file k --host pc -q; tuckbox diff repo --key-file k
    modified a.txt (content, mtime)
    $ tuckbox log repo --key-file k --source tree
    snapshot 3 …
      … pc:…/tree  3 entries, 11 B
    snapshot 1 …
      … pc:…/tree  3 entries, 11 B
      | First
    $ tuckbox list repo sub --key-file k; tuckbox cat repo a.txt --at 1 --key-file k
    sub
    sub/b.txt
    alpha
    $ tuckbox restore repo -o out --at 1 --key-file k
    restored 3 entries, 11 B, from snapshot 1 of pc:…/tree
    $ tuckbox restore repo -o out --key-file k -q
    tuckbox: error: a.txt was not extracted: something different is there already, and was kept
    tuckbox: hint: --overwrite replaces files that are in the way
    [1]
    $ tuckbox restore repo a.txt -o out --key-file k --overwrite -q; diff -r tree out
    $ tuckbox prune repo --keep-last 1 --dry-run --key-file k
    keep 3 … pc:…/tree  (last)
    keep 2 … mac:…/other  (last)
    drop 1 … pc:…/tree
    would drop 1 snapshot, keep 2, and delete … with 0 volumes
    $ tuckbox prune repo --keep-daily 1 --key-file k -q; tuckbox verify repo --key-file k
    ok: checked 2 snapshots with 3 entries, and 2 volumes, …
    $ rm repo/data/*; tuckbox verify repo --quick --key-file k | grep -c FAILED
    tuckbox: hint: …
    4
    [1]
  `;
  expect(await json("tuckbox log repo --key-file k --json")).toMatchObject([{ number: 3, host: "pc" }, { number: 2 }]);
  expect(readdirSync(join(directory, "../home/.cache/tuckbox"))).toHaveLength(1);
});

test("mistakes are explained, and create nothing", async () => {
  const { transcript } = await shell();
  await transcript`
    $ tuckbox backup nowhere repo --key-file k
    tuckbox: error: cannot back up nowhere: …
    [2]
    $ tuckbox backup tree repo
    tuckbox: error: say how to encrypt …
    tuckbox: hint: …
    [2]
    $ tuckbox restore repo -o out
    tuckbox: error: there is no repository at repo
    tuckbox: hint: tuckbox backup creates one
    [2]
    $ test ! -e repo && mkdir empty && tuckbox backup empty tree --key-file k
    tuckbox: error: tree holds a.txt and is not a repository; choose an empty place
    tuckbox: hint: the directory to back up comes first, and the repository second
    [2]
    $ tuckbox prune repo --keep-last 0
    tuckbox: error: say what to keep
    tuckbox: hint: …
    [2]
    $ tuckbox backup tree plain --no-encrypt -q; tuckbox backup tree plain
    tuckbox: error: plain is not encrypted
    tuckbox: hint: --no-encrypt backs up to it anyway
    [2]
    $ tuckbox list plain --signer k
    tuckbox: error: --signer and --base are for archives; snapshots are not signed
    [2]
  `;
});

test("a repository's keys change, and the key file is never removed with the rest", async () => {
  const { transcript } = await shell();
  await transcript`
    $ cp k tree/key; tuckbox backup tree repo --key-file tree/key --write-pointers --remove-local -q; find tree -type f | sort
    tree/a.txt.tuckptr
    tree/key
    tree/key.tuckptr
    tree/sub/b.txt.tuckptr
    $ tuckbox keys add repo --key-file k --new-key-file k2 -q; tuckbox keys list repo --key-file k2
    1  …
    2  …  (yours)
    $ tuckbox keys remove repo 1 --key-file k2 -q; tuckbox list repo --key-file k
    tuckbox: error: repo: cannot unlock the repository: …
    [2]
    $ tuckbox restore repo -o tree --key-file k2; cat tree/a.txt
    restored 2 entries, 11 B, from snapshot 1 of …; 2 already there; removed 3 pointers
    alpha
  `;
});

test("no file is removed for a repository that only a recipient's identity would open", async () => {
  const { transcript } = await shell();
  await transcript`
    $ tuckbox keygen --age -o tree/me -q >/dev/null; grep -o 'age1[a-z0-9]*' tree/me > public
    $ tuckbox backup tree repo --recipients-file public --remove-local
    tuckbox: error: --remove-local needs proof that you can open the repository, and a recipient is none
    tuckbox: hint: back up without it first, and then again with --identity and --remove-local
    [2]
    $ tuckbox backup tree repo --recipients-file public -q; tuckbox backup tree repo --identity tree/me --remove-local -q
    $ tuckbox cat repo a.txt --identity tree/me; test ! -e tree/a.txt
    alpha
  `;
});

test("a directory that has lost all its files, as an unmounted disk has, makes a snapshot only on request", async () => {
  const { transcript } = await shell();
  await transcript`
    $ tuckbox backup tree repo --key-file k -q; rm tree/a.txt tree/sub/b.txt; tuckbox backup tree repo --key-file k
    tuckbox: error: found no files in …/tree, though its last snapshot has some; check that it is mounted and readable
    tuckbox: hint: --allow-empty backs it up as it is
    [2]
    $ tuckbox backup tree repo --key-file k --allow-empty; tuckbox backup tree repo --key-file k
    snapshot 2: 1 entry, 0 B …
    nothing has changed since snapshot 2
  `;
});

test("a key file on standard input is not removed, and files beside the cache are not left out", async () => {
  const { transcript } = await shell();
  await transcript`
    $ cp k tree/key; tuckbox backup tree repo --key-file - --cache-dir tree/sub --remove-local -q < tree/key
    $ tuckbox list repo --key-file tree/key
    a.txt
    key
    sub
    sub/b.txt
  `;
});

test("a directory that was backed up is restored from its own series, not overwritten with another's", async () => {
  const { transcript } = await shell();
  await transcript`
    $ mkdir other; echo other > other/a.txt; for name in tree other; do tuckbox backup $name repo --key-file k -q; done
    $ echo oops > tree/a.txt; tuckbox restore repo -o tree --overwrite --key-file k -q; cat tree/a.txt
    alpha
  `;
});

test("restore exits 75 until cold volumes are awake, and orders them once", async () => {
  const azure = await startAzure();
  const proxy = await startRehydrationProxy(azure);
  onTestFinished(async () => void (await Promise.all([proxy.close(), azure.close()])));
  const { transcript } = await shell({ ...azure.env(proxy), REPO: `${await azure.createBucket()}/repo` });
  await transcript`
    $ tuckbox backup tree $REPO --key-file k --tier archive -q; tuckbox cat $REPO/ a.txt --key-file k
    tuckbox: error: … is offline …
    tuckbox: hint: …--rehydrate…
    [75]
    $ tuckbox restore $REPO -o out --key-file k -q
    tuckbox: error: 2 files are in cold storage: … bytes (…) in 1 volume need waking
    tuckbox: hint: --rehydrate standard or --rehydrate high starts that, and the provider charges for it
    [75]
    $ for run in 1 2; do tuckbox restore $REPO -o out --key-file k --rehydrate high -q 2>log; done; grep -c 'being woken' log
    1
    $ tuckbox verify $REPO --key-file k -q
    tuckbox: error: the content of 1 offline volume, …, was not checked
    tuckbox: hint: …
    [75]
  `;
  await proxy.finishRehydration();
  await transcript`
    $ tuckbox restore $REPO -o out --key-file k --rehydrate high -q && diff -r tree out
  `;
  expect(proxy.orders).toHaveLength(1);
});

test("a lost log record is reported, and its offloaded files outlast a prune", async () => {
  const { transcript } = await shell();
  await transcript`
    $ tuckbox backup tree repo --key-file k --remove-local -q; rm repo/log/0000000002.tuck
    $ tuckbox verify repo --key-file k >out
    tuckbox: warning: snapshot … of …/tree is in the store, but not in the log
    tuckbox: hint: …restore --at takes its hash
    [1]
    $ tuckbox prune repo --keep-last 1 --key-file k -q
    tuckbox: warning: snapshot … is not in the log, and is kept because no other has its offloaded files
    tuckbox: hint: …--forget-offloaded gives it up
    $ tuckbox restore repo -o tree --at $(grep -oE '[0-9a-f]{16}' out | head -n 1) --key-file k -q; cat tree/a.txt
    alpha
  `;
});

const canMount = spawnSync("sh", ["-c", "unshare -rm mount --bind . ."]).status === 0;

describe("a disk inside the directory", () => {
  beforeEach(({ skip }) => skip(!canMount, "this system does not let unshare make a mount namespace"));

  /** `./mounted` runs a command with `disk` mounted, for that command alone. Snapshot 1 has it. */
  async function withDisk() {
    const made = await shell();
    await made.output(`mkdir -p disk/films 'tree/my disk'; echo film > disk/films/one; echo two > disk/two
      ln disk/two disk/twin; chmod 700 disk
      echo 'exec unshare -rm sh -c '\\''mount --bind disk "tree/my disk" && exec "$@"'\\'' sh "$@"' > mounted
      chmod +x mounted; ./mounted tuckbox backup tree repo --key-file k -q`);
    return made;
  }

  test("keeps its files through backups and prunes while it is unmounted, until they are given up", async () => {
    const { transcript } = await withDisk();
    await transcript`
    $ tuckbox backup tree repo --key-file k
    tuckbox: error: my disk is no longer mounted, so the snapshot keeps its files as they were last seen
    tuckbox: hint: mount it and back up again; --allow-empty counts its files as deleted
    nothing has changed since snapshot 1
    [1]
    $ echo stray > 'tree/my disk/stray'; for run in 1 2; do tuckbox backup tree repo --key-file k 2>&1 | grep -v ^tuckbox; done
    snapshot 2: 9 entries, … (1 new or changed, 0 gone); …
    nothing has changed since snapshot 2
    [1]
    $ tuckbox prune repo --keep-last 1 --key-file k -q; tuckbox restore repo -o out --key-file k -q
    $ diff -r disk 'out/my disk'; stat -c %a 'out/my disk'; stat -c %h 'out/my disk/two'
    Only in out/my disk: stray
    700
    2
    $ tuckbox backup tree repo --key-file k --allow-empty; tuckbox backup tree repo --key-file k
    snapshot 3: 5 entries, … 4 gone); …
    nothing has changed since snapshot 3
  `;
  });

  test("keeps its files if its mount point goes too, or if it shows nothing", async () => {
    const { transcript } = await withDisk();
    await transcript`
    $ rmdir 'tree/my disk'; tuckbox backup tree repo --key-file k
    tuckbox: warning: my disk is no longer mounted, …
    tuckbox: hint: …
    nothing has changed since snapshot 1
    $ mkdir 'tree/my disk'; rm -r disk/*; ./mounted tuckbox backup tree repo --key-file k
    tuckbox: error: my disk is mounted but shows nothing, …
    tuckbox: hint: …
    nothing has changed since snapshot 1
    [1]
  `;
  });

  test.each([
    ["files are deleted", "rm -r disk/films tree/sub/b.txt; ./mounted tuckbox backup tree repo --key-file k", 3],
    ["it is excluded", "tuckbox backup tree repo --key-file k --exclude 'my disk'", 5],
    ["its files have moved in", "cp -a disk/* 'tree/my disk'; tuckbox backup tree repo --key-file k", 0],
  ])("raises no alarm if %s", async (_, command, removed) => {
    const { json } = await withDisk();
    expect(await json(`${command} --json`)).toMatchObject({ published: true, removed, unmounted: [], issues: [] });
  });
});
