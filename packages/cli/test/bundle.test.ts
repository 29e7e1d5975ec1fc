import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { shell } from "./shell.js";

const root = fileURLToPath(new URL("..", import.meta.url));

test("a code cache that is missing, cut short or of other code is passed over", async () => {
  await (await shell()).transcript`
    $ cp -r '${root}'/{bin,dist} .; ln -s '${root}/../../node_modules' .; tuckbox pack tree -o a.tuck --key-file k -q
    $ sed -i 's/the newest)/THE NEWEST)/; $s/.$/x/' dist/main.cjs; node bin/tuckbox.cjs cat --help | grep -c NEWEST
    1
    $ truncate -s 10 dist/*.cache; node bin/tuckbox.cjs cat a.tuck tree/a.txt --key-file k
    alpha
    $ rm dist/*.cache; node bin/tuckbox.cjs cat a.tuck tree/a.txt --key-file k
    alpha`;
});

test("--debug names the class of an error and the functions that it came through", async () => {
  const { run } = await shell();
  const { stderr } = await run(
    "tuckbox pack tree -o a.tuck --key-file k -q; tuckbox cat a.tuck tree/a.txt --key-file k2 --debug",
  );
  expect(stderr).toMatch(/^EncryptionError: .*\n +at unlock .*\n(.*\n)* +at async openArchive /m);
});
