import { expect, test } from "vitest";
import { shell } from "./shell.js";

const large = "head -c 2M /dev/urandom > tree/big";
const zero = (offset) => `dd if=/dev/zero of=a.tuck bs=1 seek=${offset} count=200 conv=notrunc status=none`;

test("without the key, verify and inspect say how little they see", async () => {
  await (await shell()).transcript`
    $ tuckbox pack tree -o a.tuck --key-file k -q; tuckbox verify a.tuck; tuckbox inspect a.tuck
    ok: without the key, checked only the checksums of … frames, which do not show tampering
    format       1
    id           …
    size         …
    cipher       aes-256-gcm
    slot 1       raw key
    tuckbox: hint: this is only the header…
    $ tuckbox verify a.tuck -v --quick --key-file k | sort
    ok     tree
    ok     tree/a.txt
    ok     tree/sub
    ok     tree/sub/b.txt
    ok: checked the structure of 4 entries and 1 commit, but no content
    $ seq 100 > text; tuckbox verify text
    tuckbox: error: text…
    [2]
    $ tuckbox ls a.tuck --key-file k --limit pathLength=4
    tuckbox: error: …past the pathLength limit…
    tuckbox: hint: --limit pathLength=VALUE raises it…
    [2]`;
});

test("damage within the parity's reach is named and repaired without the key", async () => {
  await (await shell()).transcript`
    $ ${large}; tuckbox pack tree -o a.tuck --key-file k --parity 5% -q; cp a.tuck good; ${zero(1_000_000)}
    $ tuckbox verify a.tuck --key-file k | sed -n '1p; /repair/p; $p'
    FAILED tree/big: …
    the damage can be repaired: tuckbox repair ARCHIVE -o OUT
    1 entry failed…
    [1]
    $ ${zero(0)}; tuckbox verify a.tuck
    tuckbox: error: a.tuck…
    tuckbox: hint: the damage can be repaired…
    [2]
    $ tuckbox repair a.tuck -o b.tuck && cmp b.tuck good
    repaired … in 2 places`;
});

test("without parity, a damaged block fails its entries and the rest are extracted", async () => {
  const { transcript, run } = await shell();
  await transcript`
    $ ${large}; tuckbox pack tree -o a.tuck --key-file k -q; ${zero(1_000_000)}
    $ tuckbox unpack a.tuck -o out --key-file k
    tuckbox: error: …tree/big…
    tuckbox: hint: tuckbox verify tells whether the damage can be repaired
    unpacked 4 entries, 11 B; 1 not unpacked
    [1]
    $ tuckbox repair a.tuck -o b.tuck; test ! -e b.tuck
    tuckbox: error: a.tuck has … that cannot be repaired; it has no parity
    tuckbox: hint: nothing was written…`;
  const { code, stdout } = await run("tuckbox verify a.tuck --json");
  expect(code).toBe(1);
  expect(JSON.parse(stdout)).toMatchObject({ ok: false, checked: "frames", damage: { status: "unrepairable" } });
});

test("--salvage recovers entries from an archive that does not open", async () => {
  const { transcript, run, output } = await shell();
  await transcript`
    $ tuckbox pack tree -o a.tuck --key-file k -q; truncate -s -20 a.tuck; tuckbox unpack a.tuck -o out --key-file k
    tuckbox: error: a.tuck: the archive has no whole commit…
    tuckbox: hint: …tuckbox verify…
    [2]`;
  const { code, stdout } = await run("tuckbox unpack a.tuck -o out --key-file k --salvage --json");
  expect(code).toBe(1);
  expect(JSON.parse(stdout).lost).toContainEqual(expect.objectContaining({ kind: "commit" }));
  await output("diff -r tree out/tree");
});
