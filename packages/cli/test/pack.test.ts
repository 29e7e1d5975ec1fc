import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { shell } from "./shell.js";

test("a tree is packed, listed, read and unpacked", async () => {
  await (await shell()).transcript`
    $ ln -s a.txt tree/link; touch -d '2020-01-02 03:04:05' tree/a.txt
    $ tuckbox --key-file k create tree -o a.tuck
    packed 5 entries, 11 B, into …
    $ tuckbox ls -l a.tuck '*.txt' tree/link --key-file k
    -rw-r--r-- … 6 2020-01-02 03:04:05 tree/a.txt
    lrwxrwxrwx … tree/link -> a.txt
    -rw-r--r-- … tree/sub/b.txt
    $ tuckbox read a.tuck ./tree/a.txt --offset 1 --length 3 --key $(cat k)
    lph
    $ cat a.tuck | tuckbox x - -o out --key-file k && diff -r --no-dereference tree out/tree
    unpacked 5 entries, 11 B
    $ tuckbox cat a.tuck tree/nothing --key-file k
    tuckbox: error: the archive has no entry "tree/nothing"
    tuckbox: hint: tuckbox list shows the paths in an archive
    [2]`;
});

test("nothing is replaced without --overwrite, and an unpack resumes", async () => {
  await (await shell()).transcript`
    $ tuckbox pack tree -o a.tuck --no-encrypt -q
    $ tuckbox pack tree -o a.tuck --no-encrypt
    tuckbox: error: a.tuck already exists…
    tuckbox: hint: --overwrite replaces it
    [2]
    $ tuckbox unpack a.tuck tree/sub -o out --strip-components 2 --dry-run && test ! -e out
    created   b.txt
    would unpack 1 entry, 5 B
    $ echo mine > tree/a.txt; tuckbox unpack a.tuck
    tuckbox: error: …tree/a.txt…
    tuckbox: hint: --overwrite replaces files that are in the way
    unpacked 0 entries, 0 B; 3 already there; 1 not unpacked
    [1]
    $ cat tree/a.txt; tuckbox unpack a.tuck --overwrite -q; cat tree/a.txt
    mine
    alpha`;
});

test("inputs are chosen by -C, lists and patterns, as editors save them", async () => {
  await (await shell()).transcript`
    $ printf '\xef\xbb\xbfa.txt\r\nsub\r\n' > list; printf '# no\r\nb.*\r\n' | iconv -t utf-16 > skip
    $ tuckbox pack -C tree -T list --exclude-from skip -o - --no-encrypt -q | tuckbox ls -
    a.txt
    sub
    $ find tree -name 'b*' -print0 | tuckbox pack -0 -T - -o - --no-encrypt -q | tuckbox ls -0 - | tr '\0' '|'
    tree/sub/b.txt|
    $ find tree -print0 | tuckbox pack -T - -o - --no-encrypt
    tuckbox: error: -: it holds NUL bytes; a list from find -print0 needs --null
    [2]
    $ printf 'tree \n' | tuckbox pack -T - -o - --no-encrypt
    tuckbox: error: cannot read "tree ": no such file or directory
    tuckbox: hint: spaces around a name in a list are part of it
    [2]
    $ printf 'caf\xe9\n' | tuckbox pack tree --exclude-from - -o /dev/null --no-encrypt -q
    tuckbox: warning: the pattern caf\xe9 is not UTF-8…
    $ mkfifo tree/pipe; tuckbox pack tree --include 'a.*' --include pipe -o - --no-encrypt -q > tree/a.tuck
    tuckbox: warning: …tree/pipe…
    $ tuckbox ls tree/a.tuck
    tree
    tree/a.txt
    $ tuckbox pack tree tre -o b.tuck --no-encrypt; test ! -e b.tuck
    tuckbox: error: cannot read tre: no such file or directory`;
});

test("the storage flags reach the archive", async () => {
  const { json, output } = await shell();
  await output("seq 50000 > tree/numbers");
  const flags = "--compression brotli --level 2 --block-size 64K --parity 5% --pad --cipher chacha20-poly1305";
  await output(`tuckbox pack tree -o a.tuck --password=pw --kdf pbkdf2 -m first ${flags}`);
  expect(await json("TUCKBOX_PASSWORD=pw tuckbox info a.tuck --json")).toMatchObject({
    header: { cipher: "chacha20-poly1305", slots: [{ number: 1, type: "pbkdf2" }] },
    commit: { message: "first", settings: { codec: "brotli", level: 2, blockSize: 65536, parity: 0.05, pad: true } },
    contents: { files: 3, directories: 2 },
  });
  const stored = "tuckbox pack tree -o b.tuck --no-encrypt --overwrite --json --no-compress numbers";
  await output("cp tree/numbers tree/sub");
  const once = await json(stored);
  expect(once.size).toBeGreaterThan(once.bytes / 2);
  expect(once.size).toBeLessThan(once.bytes * 0.6);
  expect((await json(`${stored} --no-dedup`)).size).toBeGreaterThan(once.bytes);
});

test("SOURCE_DATE_EPOCH makes an unencrypted archive reproducible", async () => {
  await (await shell({ SOURCE_DATE_EPOCH: "86400" })).transcript`
    $ tuckbox pack tree -o a.tuck --no-encrypt -q -j1; touch tree/a.txt; tuckbox pack tree -o - --no-encrypt -q | cmp - a.tuck
    $ tuckbox log a.tuck; tuckbox ls -l a.tuck tree/a.txt
    commit 1 …
      1970-01-02 00:00:00  4 entries (4 written, 0 removed), … added
    -rw-r--r-- … 1970-01-02 00:00:00 tree/a.txt
    $ tuckbox pack tree -o b.tuck --key-file k --reproducible
    tuckbox: error: an encrypted archive cannot be reproducible…
    tuckbox: hint: add --no-encrypt
    [2]`;
});

test("names of any bytes survive arguments, pipes and JSON, and are escaped on stderr", async () => {
  const { transcript, json } = await shell();
  await transcript`
    $ echo odd > $'caf\xe9'; echo esc > $'e\e[2J\xc2\x9b\xe2\x80\xae'; touch -d @1.000000002 caf*
    $ tuckbox pack $'caf\xe9' e* -o $'\xff.tuck' --no-encrypt -q; tuckbox cat $'\xff.tuck' $'caf\xe9'
    odd
    $ tuckbox ls *.tuck | cmp - <(printf '%s\n' caf* e*)
    $ tuckbox cat *.tuck $'\e[2J\xc2\x9b\xe2\x80\xae\xe9\n'
    tuckbox: error: the archive has no entry "\x1b[2J\u009b\u202e\xe9\n"
    tuckbox: hint: …
    [2]`;
  expect(await json("tuckbox ls *.tuck --json | iconv -f ascii")).toMatchObject([
    { path: "caf\udce9", size: 4, mtime: "1970-01-01T00:00:01.000000002Z" },
    { path: "e\x1b[2J\x9b\u202e" },
  ]);
});

test.each([
  ["native", {}],
  ["portable", { TUCKBOX_PORTABLE: "1" }],
])("the bundle packs and unpacks on worker threads, on the %s path", async (path, variables) => {
  const { json, output, run } = await shell(variables);
  expect(await output("tuckbox --version --verbose")).toMatch(new RegExp(`^aes-256-gcm +${path} `, "m"));
  await output("seq 8000000 | split -b 1M - tree/part");
  const packed = await run("tuckbox pack tree -o a.tuck --password=pw -j2 --json");
  expect(packed).toMatchObject({ code: 0, stderr: "" });
  expect(JSON.parse(packed.stdout).threads).toBe(2);
  expect((await json("tuckbox unpack a.tuck -o out --password=pw -j2 --json")).threads).toBe(2);
  await output("diff -r tree out/tree");
});

test("every portable codec loads from the bundle", async () => {
  const { output } = await shell();
  await output("seq 1000 > numbers");
  for (const codec of ["lz4", "deflate", "brotli", "snappy"]) {
    const pack = `TUCKBOX_PORTABLE=1 tuckbox pack numbers -o - --no-encrypt --compression ${codec}`;
    expect(await output(`${pack} | tuckbox cat - numbers | tail -1`)).toBe("1000\n");
  }
});

test("the packages outside the bundle are declared as the bundled libraries declare them", () => {
  const manifest = (name) => JSON.parse(readFileSync(new URL(`../../${name}/package.json`, import.meta.url), "utf8"));
  const cli = manifest("cli");
  for (const name of Object.keys(cli.dependencies).filter((name) => /^@tuckbox\/(?!viewer)/.test(name))) {
    const { dependencies = {}, optionalDependencies = {} } = manifest(name.slice("@tuckbox/".length));
    expect(cli, name).toMatchObject({ dependencies, optionalDependencies });
  }
});

test("mistakes in usage exit with 2 and say what to do", async () => {
  await (await shell()).transcript`
    $ tuckbox pack tree -o a.tuck
    tuckbox: error: say how to encrypt the archive
    tuckbox: hint: …--no-encrypt
    [2]
    $ tuckbox pack tree -o a.tuck --pasword=secret
    tuckbox: error: unknown option '--pasword'…
    tuckbox: hint: see tuckbox pack --help
    [2]
    $ tuckbox lsit
    tuckbox: error: unknown command 'lsit' (Did you mean list?)
    tuckbox: hint: see tuckbox --help
    [2]
    $ tuckbox ls a.tuck --at 2026-02-30
    tuckbox: error: option '--at <commit>' argument '2026-02-30' is invalid…
    tuckbox: hint: see tuckbox list --help
    [2]
    $ tuckbox ls a.tuck --json 2>/dev/null | tr -d ' \n'
    {"error":{"code":"ERR_MISSING","message":"cannotreada.tuck:nosuchfileordirectory"}}
    [2]
    $ tuckbox ls a.tuck --debug 2>&1 | grep -q '^    at '
    [2]
    $ tuckbox help cat | grep -c 'tuckbox cat .*\.tuck'
    2`;
});
