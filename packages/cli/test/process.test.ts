import { expect, test } from "vitest";
import { shell } from "./shell.js";

/** Slow enough to be caught in the act. */
const slowPack = "tuckbox pack big -o a.tuck --no-encrypt --compression brotli --level 9 -j1";

test("the password is asked for on the terminal, twice when packing, and is not shown", async () => {
  const { terminal, output } = await shell();
  const typing = ["New password: ", "sesamx\x7fé\r", "again: ", "sesamé\r"];
  const packed = await terminal("tuckbox pack tree -o - --password > a.tuck < /dev/null", ...typing);
  expect(packed).toMatchObject({ status: 0, echo: true, screen: expect.not.stringContaining("sesam") });
  expect(await output("tuckbox cat a.tuck tree/a.txt --password=sesamé")).toBe("alpha\n");
  expect(await terminal("cat a.tuck | tuckbox cat - tree/a.txt", "Password for", "sesamé\r")).toMatchObject({
    status: 0,
    screen: "Password for standard input: \r\nalpha\r\n",
  });
  const added = await terminal("tuckbox keys add a.tuck", "Password", "sesamé\r", "New", "b\r", "again", "b\r");
  expect(added.screen).toContain("now has 2 slots");
});

test("a prompt that is mistyped or broken off writes nothing and restores the terminal", async () => {
  const { terminal, output } = await shell();
  const pack = "exec tuckbox pack tree -o a.tuck --password";
  expect(await terminal(pack, "New", "one\rtwo\r")).toMatchObject({
    status: 2,
    screen: expect.stringContaining("differ"),
  });
  expect(await terminal(pack, "New", "on\x03")).toMatchObject({ status: -2, echo: true });
  expect(await terminal(pack, "New", "\x04")).toMatchObject({ status: 2, echo: true });
  expect(await output("ls -A")).toBe("k\nk2\ntree\n");
});

test("a terminal gets escaped text, a warning about passwords, and no archive", async () => {
  const { terminal, output } = await shell();
  await output(
    "printf 'a\\tb\\r\\n\\e[2J' > $'x\\e[2J'; tuckbox pack x* -o a.tuck --key-file k --password=pw -m $'\\a'",
  );
  const { screen } = await terminal(
    "for c in ls log; do tuckbox $c a.tuck --key-file k; done; tuckbox cat a.tuck x* --password=pw",
  );
  expect(screen).toContain("x\\x1b[2J\r\n");
  expect(screen).toContain("| \\x07");
  expect(screen).toMatch(/warning: other users can see a password.*\r\na\tb\r\n\\x1b\[2J$/);
  expect(screen).not.toContain("\x1b");
  expect(await terminal("tuckbox pack tree -o - --no-encrypt")).toMatchObject({
    status: 2,
    screen: expect.stringContaining("standard output is a terminal"),
  });
});

test("the progress bar shows rate and time left, and Ctrl-C leaves nothing", async () => {
  const { terminal, output } = await shell();
  await output("seq 5000000 > big");
  const { status, screen } = await terminal(`exec ${slowPack}`, " left", "\x03");
  expect(screen).toMatch(/packing \[[#-]{20}\] +\d+% .*iB\/s +\d+:\d\d left/);
  expect(status).toBe(-2);
  expect(await output("ls -A")).toBe("big\nk\nk2\ntree\n");
});

test.each(["SIGTERM", "SIGHUP"])("%s spares the file that was to be overwritten", async (signal) => {
  const { start, output } = await shell();
  await output("seq 5000000 > big; echo old > a.tuck");
  const { child, done } = start(`exec ${slowPack} --overwrite`);
  await output("until ls -A | grep -q tuckbox-tmp; do sleep 0.02; done");
  child.kill(signal);
  expect(await done).toMatchObject({ signal, stderr: "" });
  expect(await output("cat a.tuck; ls -A")).toBe("old\na.tuck\nbig\nk\nk2\ntree\n");
});

test("Ctrl-C ends a command that waits on a pipe, and frees the lock", async () => {
  const { start, output } = await shell();
  await output("seq 500000 > big; tuckbox pack big -o a.tuck --no-encrypt");
  const adding = start("exec tuckbox add a.tuck --name x");
  await output("until test -e .a.tuck.tuckbox-lock; do sleep 0.02; done");
  adding.child.kill("SIGINT");
  expect((await adding.done).signal).toBe("SIGINT");
  expect(await output("ls -A")).toBe("a.tuck\nbig\nk\nk2\ntree\n");

  const stalled = start("exec tuckbox cat a.tuck big > >(head -c1; exec sleep 100 >&- 2>&-)");
  await expect.poll(() => stalled.output.stdout, { timeout: 60_000 }).toBe("1");
  stalled.child.kill("SIGINT");
  expect((await stalled.done).signal).toBe("SIGINT");
  process.kill(-stalled.child.pid, "SIGKILL");
});

test("a full disk is an error that leaves nothing, and a closed pipe is quiet", async () => {
  await (await shell()).transcript`
    $ head -c 3M /dev/urandom > big; tuckbox pack big -o a.tuck --no-encrypt -q
    $ tuckbox pack big -o - --no-encrypt > /dev/full
    tuckbox: error: cannot write standard output: no space left on the device…
    [2]
    $ tuckbox ls a.tuck > /dev/full
    tuckbox: error: cannot write standard output: no space left on the device…
    [2]
    $ ulimit -f 1000; tuckbox pack big -o b.tuck --no-encrypt
    tuckbox: error: cannot write b.tuck: the file would be larger than…
    [2]
    $ ulimit -f 1000; tuckbox unpack a.tuck -o out -q || find . -name '*tuckbox*' -o -name b.tuck -o -path './out/*'
    tuckbox: error: …big: the file would be larger than…
    $ tuckbox cat a.tuck big | head -c0
    [141]
    $ tuckbox pack big -o - --no-encrypt | head -c0
    [141]`;
});

test("a user who is not root is told of unreadable files, and gets read-only directories back", async () => {
  const user = process.getuid() === 0 ? "setpriv --reuid 65534 --regid 65534 --clear-groups" : "";
  await (await shell()).transcript`
    $ chmod 777 .; chmod 0 tree/a.txt; chmod 555 tree/sub; ${user} tuckbox pack tree -o a.tuck --key-file k
    tuckbox: error: …tree/a.txt: permission denied
    packed 3 entries, 5 B, into …
    [1]
    $ ${user} tuckbox unpack a.tuck -o out --key-file k -q; stat -c %a out/tree/sub; cat out/tree/sub/b.txt; chmod -R u+rwx .
    555
    beta`;
});

test("a command that is left with nothing to wait for does not exit 0", async () => {
  await (await shell()).transcript`
    $ echo 'require("node:fs").write = () => {}' > stall.cjs; NODE_OPTIONS='-r ./stall.cjs' tuckbox --version
    tuckbox: error: the command stalled before it was done…
    [2]`;
});
