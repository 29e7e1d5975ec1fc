import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { shell } from "./shell.js";

async function printed({ output }) {
  await expect.poll(() => output.stdout, { timeout: 60_000 }).toMatch(/\n$/);
  return output.stdout;
}

test("serve gives out the page and the still-encrypted archive, and a parent only if it is named", async () => {
  const { directory, output, start } = await shell();
  await output("tuckbox pack tree -o a.tuck --key-file k; tuckbox pack tree -o b.tuck --key-file k --base a.tuck");
  const bytes = async (url) => Buffer.from(await (await fetch(url)).arrayBuffer());

  const alone = start("exec tuckbox serve b.tuck");
  const url = (await printed(alone)).trim();
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/);
  expect(String(await bytes(url))).toContain('content="/archive/b.tuck"');
  expect(await bytes(`${url}archive/b.tuck`)).toEqual(readFileSync(join(directory, "b.tuck")));
  for (const path of ["archive/a.tuck", "base/1/a.tuck", "k"]) expect((await fetch(url + path)).status).toBe(404);
  alone.child.kill("SIGINT");
  expect(await alone.done).toMatchObject({ signal: "SIGINT", stderr: expect.not.stringMatching(/error|warning/) });

  const withBase = JSON.parse(await printed(start("exec tuckbox serve b.tuck --base a.tuck --json")));
  expect(await bytes(`${withBase.url}base/1/a.tuck`)).toEqual(readFileSync(join(directory, "a.tuck")));
});

test("serve warns of an unencrypted archive, and says why it cannot start", async () => {
  const { output, start, transcript } = await shell();
  await output("tuckbox pack tree -o a.tuck --no-encrypt");
  const running = start("exec tuckbox serve - < a.tuck");
  const { port } = new URL(await printed(running));
  await expect.poll(() => running.output.stderr).toContain("warning: the archive is not encrypted");
  await transcript`
    $ tuckbox serve a.tuck --port ${port}
    tuckbox: error: cannot listen on port ${port}: it is in use; choose another port
    [2]
    $ tuckbox serve a.tuck --base tree/a.txt
    tuckbox: error: tree/a.txt: not a Tuckbox archive
    tuckbox: hint: …
    [2]
  `;
});
