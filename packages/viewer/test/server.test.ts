import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { generateKey } from "@tuckbox/crypto";
import { openArchive } from "@tuckbox/reader";
import { startStaticServer } from "@tuckbox/test-servers";
import { serveArchive } from "@tuckbox/viewer";
import { appendArchive, createArchive } from "@tuckbox/writer";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";

const directory = mkdtempSync(join(tmpdir(), "tuckbox-serve-"));
const key = generateKey();
const [parent, child] = [join(directory, "parent.tuck"), join(directory, "child.tuck")];

async function pack(path, options = { key }) {
  const writer = await createArchive(path, options);
  await writer.add("secret.txt", "top secret");
  await writer.finish();
  return path;
}

/** Unlike fetch, this sends the path and the Host header as they are given. */
function ask({ url }, path, headers = {}, method = "GET") {
  return new Promise((resolve, reject) => {
    const answered = async (answer) =>
      resolve({ status: answer.statusCode, headers: answer.headers, body: await buffer(answer) });
    request(url, { path, headers, method }, answered).on("error", reject).end();
  });
}

beforeAll(async () => pack(child, { key, base: await pack(parent) }));
afterAll(() => rmSync(directory, { recursive: true }));

test("serves the page, which names the archive, and the archive as it is", async () => {
  await using server = await serveArchive(await pack(join(directory, `a "b" <c> $&.tuck`)));
  expect(server.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/);
  expect(server.encrypted).toBe(true);
  const page = await ask(server, "/");
  expect(page.headers["content-security-policy"]).toContain("frame-ancestors 'none'");
  const [, path] = /name="archives" content="(.*?)"/.exec(page.body);
  const { body, headers } = await ask(server, path);
  expect(body).toEqual(readFileSync(join(directory, `a "b" <c> $&.tuck`)));
  expect(headers["access-control-allow-origin"]).toBeUndefined();
  expect(String((await ask(server, "/licenses.txt")).body)).toContain("@noble/hashes");
});

test.each([
  ["bytes=10-19", 206, 10, 20],
  ["bytes=10-", 206, 10, undefined],
  ["bytes=-7", 206, -7, undefined],
  ["bytes=5-99999999", 206, 5, undefined],
  ["bytes=-99999999", 206, 0, undefined],
  ["bytes=99999999-", 416, 0, 0],
  ["bytes=-0", 416, 0, 0],
  ["bytes=9-3", 200, 0, undefined],
  ["bytes=0-1,4-5", 200, 0, undefined],
])("answers the range %s with %i", async (range, status, start, end) => {
  await using server = await serveArchive(parent);
  const answer = await ask(server, "/archive/parent.tuck", { range });
  expect([answer.status, answer.body]).toEqual([status, readFileSync(parent).subarray(start, end)]);
});

test("serves nothing else, not even a parent that was not named", async () => {
  await using server = await serveArchive(child);
  for (const path of [
    "/archive/parent.tuck",
    "/parent.tuck",
    "/archive/",
    "/../index.js",
    "/assets/%2e%2e/../index.js",
    "/%",
  ]) {
    expect([path, (await ask(server, path)).status]).toEqual([path, 404]);
  }
  expect((await ask(server, "/archive/child.tuck", {}, "PUT")).status).toBe(405);
  await using withBase = await serveArchive(child, { base: [parent] });
  expect((await ask(withBase, "/base/1/parent.tuck")).body).toEqual(readFileSync(parent));
});

test("answers only to the names of loopback", async () => {
  await using server = await serveArchive(parent);
  const status = async (host) => (await ask(server, "/archive/parent.tuck", { host })).status;
  expect(await status("localhost:8080")).toBe(200);
  for (const host of ["other.invalid", "localhost.other.invalid", "127.0.0.1.other.invalid:80"])
    expect(await status(host)).toBe(403);
});

test("shows new commits under a new ETag, and stops when the file is no archive any more", async () => {
  const path = await pack(join(directory, "growing.tuck"));
  await using server = await serveArchive(path);
  const { etag } = (await ask(server, "/archive/growing.tuck", {}, "HEAD")).headers;
  const writer = await appendArchive(path, { key });
  await writer.add("more.txt", "more");
  await writer.finish();
  expect((await ask(server, "/archive/growing.tuck", { range: "bytes=0-1", "if-range": etag })).status).toBe(200);
  await using archive = await openArchive(`${server.url}archive/growing.tuck`, { key });
  expect(await archive.text("more.txt")).toBe("more");
  writeFileSync(path, "something else");
  expect((await ask(server, "/archive/growing.tuck")).status).toBe(409);
});

test("passes on an archive from a URL, and keeps the URL's query to itself", async () => {
  const host = await startStaticServer(directory);
  onTestFinished(() => host.close());
  await pack(join(directory, "plain file.tuck"), { encrypt: false });
  await using server = await serveArchive(`${host.url}/plain%20file.tuck?signature=hidden`);
  expect(server.encrypted).toBe(false);
  expect(String((await ask(server, "/")).body)).not.toContain("hidden");
  expect((await ask(server, "/archive/plain%20file.tuck")).body).toEqual(
    readFileSync(join(directory, "plain file.tuck")),
  );
});

test("refuses to start on what is not an archive, or on a port that cannot be had", async () => {
  await expect(serveArchive(import.meta.filename)).rejects.toMatchObject({ code: "ERR_FORMAT" });
  await expect(serveArchive(child, { base: [join(directory, "none")] })).rejects.toMatchObject({ code: "ERR_MISSING" });
  await expect(serveArchive(parent, { port: 70_000 })).rejects.toMatchObject({ code: "ERR_USAGE" });
  await using first = await serveArchive(parent);
  await expect(serveArchive(parent, { port: Number(new URL(first.url).port) })).rejects.toThrow(/in use/);
});
