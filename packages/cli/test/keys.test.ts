import { test } from "vitest";
import { shell } from "./shell.js";

test("a path or a command after --password is never the password", async () => {
  await (await shell()).transcript`
    $ tuckbox pack --password tree -o a.tuck
    tuckbox: error: a password is needed, and there is no terminal to ask on
    tuckbox: hint: give --password-file PATH or --password=VALUE, or set TUCKBOX_PASSWORD
    [2]
    $ tuckbox pack -C tree --password sub a.txt -o a.tuck 2>&1 | head -1
    tuckbox: error: a password is needed…
    [2]
    $ TUCKBOX_PASSWORD=tree tuckbox --password pack tree -o a.tuck -q
    $ tuckbox cat a.tuck tree/a.txt --password=tree; printf 'tree\r\n' | tuckbox cat a.tuck tree/a.txt --password-file -
    alpha
    alpha
    $ tuckbox --password wrong unpack a.tuck -o out; test ! -e out
    tuckbox: error: a.tuck: cannot unlock the archive…
    $ tuckbox pack tree -o b.tuck --password ''
    tuckbox: error: the value of --password is empty
    [2]
    $ TUCKBOX_PASSWORD=$'caf\xe9' tuckbox pack tree -o b.tuck
    tuckbox: error: TUCKBOX_PASSWORD is not valid UTF-8
    tuckbox: hint: …
    [2]`;
});

test("a key never opens an unencrypted archive unasked, and never shows in an error", async () => {
  await (await shell()).transcript`
    $ tuckbox pack tree -o a.tuck --no-encrypt -q; tuckbox cat a.tuck tree/a.txt --key-file k
    tuckbox: error: a.tuck: a key was given but the archive is not encrypted…
    tuckbox: hint: --allow-unencrypted accepts it
    [2]
    $ tuckbox cat a.tuck tree/a.txt --key-file k --allow-unencrypted
    alpha
    $ tuckbox ls a.tuck --key-file $(cat k)
    tuckbox: error: --key-file takes the path of a file, not the key itself
    [2]
    $ tuckbox ls a.tuck --key-file /dev/zero
    tuckbox: error: /dev/zero is too long to be what --key-file takes
    [2]`;
});

test("keygen makes private files, and never replaces one", async () => {
  await (await shell()).transcript`
    $ tuckbox keygen -o raw && tuckbox keygen --sign -o s.pem && stat -c %a raw s.pem s.pem.pub
    wrote a raw key to raw
    wrote a signing key to s.pem, and its public key to s.pem.pub
    600
    600
    644
    $ openssl pkey -in s.pem -pubout | cmp - s.pem.pub
    $ rm s.pem; tuckbox keygen --sign -o s.pem; test ! -e s.pem
    tuckbox: error: s.pem.pub already exists
    tuckbox: hint: keygen never replaces a file; choose another name
    $ tuckbox keygen --age -o id -q; test "# public key: $(age-keygen -y id)" = "$(head -1 id)"`;
});

test("age-keygen's keys and post-quantum ones open what was packed for them", async () => {
  await (await shell()).transcript`
    $ age-keygen -o id 2>/dev/null; tuckbox keygen --post-quantum -o pq -q; grep -o 'age1.*' pq > recipients
    $ tuckbox pack tree -o a.tuck -r $(age-keygen -y id) -R recipients -q
    $ tuckbox cat a.tuck tree/a.txt -i id; tuckbox --identity pq cat a.tuck tree/a.txt
    alpha
    alpha
    $ tuckbox ls a.tuck
    tuckbox: error: a.tuck: the archive is encrypted…
    tuckbox: hint: give --key-file, --password, --password-file or --identity
    [2]`;
});

test("slots are added and removed, and a rekey names those that it drops", async () => {
  await (await shell()).transcript`
    $ tuckbox pack tree -o a.tuck --key-file k -q; tuckbox --key-file k keys add a.tuck --new-password pw
    the archive now has 2 slots
    $ tuckbox keys --password=pw list a.tuck
    1  raw key
    2  password (Argon2id, 64.0 MiB, 3 passes, 4 lanes)  (yours)
    $ tuckbox keys remove a.tuck 1 --key-file k; tuckbox keys remove a.tuck 1 --password=pw
    the archive now has 1 slot; …vacuum --rekey
    tuckbox: error: the last key slot cannot be removed; add another first
    [2]
    $ tuckbox vacuum a.tuck --password=pw --rekey --new-key-file k2
    tuckbox: warning: dropped slot 1: password …
    kept 1 commit of 1; …
    $ tuckbox keys list a.tuck; tuckbox cat a.tuck tree/a.txt --key-file k2
    1  raw key
    alpha`;
});

test("OpenSSL's keys sign, and a signature is never dropped in silence", async () => {
  await (await shell()).transcript`
    $ for name in me you; do openssl genpkey -algorithm ed25519 -out $name; openssl pkey -in $name -pubout -out $name.pub; done
    $ tuckbox pack tree -o a.tuck --no-encrypt --sign me -q; tuckbox cat a.tuck tree/a.txt --signer me.pub
    alpha
    $ tuckbox add a.tuck k --signer you.pub --sign you
    tuckbox: error: …commit 1 …
    [2]
    $ tuckbox add a.tuck k
    tuckbox: error: the archive is signed, and this change would leave it unsigned…
    tuckbox: hint: give --sign with the private key, or --unsigned
    [2]
    $ tuckbox add a.tuck k --unsigned -q; tuckbox cat a.tuck k --signer me.pub
    tuckbox: warning: the archive is no longer signed by …
    tuckbox: error: a.tuck: commit 2 …
    [2]
    $ tuckbox sign a.tuck --sign you; tuckbox sign a.tuck --sign you; tuckbox verify a.tuck --signer you.pub
    signed: commit 3, …
    already signed: commit 3, …
    ok: checked 5 entries, 75 B, and 3 commits
    $ tuckbox ls a.tuck --expect-commit $(tuckbox log a.tuck | sed -n 's/^commit 2 //p')
    tuckbox: error: a.tuck: commit 3 is …, not the expected …
    [2]`;
});
