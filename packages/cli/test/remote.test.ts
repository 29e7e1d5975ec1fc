import { readFileSync } from "node:fs";
import { request } from "node:http";
import { createServer } from "node:https";
import { canStartS3, startAzure, startProxy, startS3, startStaticServer } from "@tuckbox/test-servers";
import { expect, onTestFinished, test } from "vitest";
import { shell } from "./shell.js";

test("an archive is read over HTTPS, with headers, retries and a time-out", async () => {
  const { directory, output, transcript } = await shell({ NODE_EXTRA_CA_CERTS: "cert.pem" });
  await output(`openssl req -x509 -newkey ed25519 -nodes -keyout key.pem -out cert.pem -subj /CN=test -addext subjectAltName=IP:127.0.0.1
    tuckbox pack tree -o a.tuck --key-file k`);
  const server = await startStaticServer(directory);
  const pem = { key: readFileSync(`${directory}/key.pem`), cert: readFileSync(`${directory}/cert.pem`) };
  const front = createServer(pem, ({ url, headers, method }, response) => {
    request(server.url + url, { headers, method }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    )
      .on("error", () => response.destroy())
      .end();
  });
  await new Promise((resolve) => front.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => Promise.all([front.close(), server.close()]));
  const host = `127.0.0.1:${front.address().port}`;

  server.intercept = ({ headers }) => (headers["x-token"] === "t" ? undefined : { status: 403 });
  await transcript`
    $ tuckbox cat https://${host}/a.tuck tree/a.txt --key-file k -H 'X-Token: t'
    alpha
    $ tuckbox ls 'https://me:hush@${host}/a.tuck?sig=hush' --key-file k 2>&1 | grep -v hush
    tuckbox: error: …403…
    [2]`;
  server.intercept = () => "hang";
  server.reset();
  await transcript`
    $ tuckbox ls ${server.url}/a.tuck --key-file k --timeout 500ms --retries 0
    tuckbox: error: …a.tuck…
    [2]`;
  expect(server.requests.length).toBeLessThanOrEqual(2);
});

async function roundTrip(server) {
  onTestFinished(() => server.close());
  const url = `${await server.createBucket()}/a.tuck`;
  await (await shell(server.env())).transcript`
    $ tuckbox pack tree -o ${url} --key-file k -q; tuckbox unpack ${url} -o out --key-file k -q; diff -r tree out/tree
    $ tuckbox pack tree -o ${url} --key-file k
    tuckbox: error: ${url} already exists…
    tuckbox: hint: --overwrite replaces it
    [2]`;
}

test("an archive goes to Azure and back", async () => roundTrip(await startAzure()));

test.skipIf(!canStartS3())("an archive goes to S3 and back, and Ctrl-C aborts an upload", async () => {
  const s3 = await startS3();
  await roundTrip(s3);
  const proxy = await startProxy(s3);
  onTestFinished(() => proxy.close());
  const bucket = await s3.createBucket();
  const { start, output } = await shell(s3.env(proxy));
  await output("head -c 24M /dev/urandom > big");
  const { child, done } = start(`exec tuckbox pack big -o ${bucket}/b.tuck --key-file k`);
  let interrupted = false;
  proxy.intercept = ({ method, url }) => {
    // The abort gets no answer, so it takes a second Ctrl-C to end the command.
    if (method === "DELETE") return child.kill("SIGINT") && "hang";
    if (!interrupted && url.includes("partNumber")) interrupted = child.kill("SIGINT");
    return undefined;
  };
  expect((await done).signal).toBe("SIGINT");
  expect(proxy.requests).toContainEqual(
    expect.objectContaining({ method: "DELETE", url: expect.stringContaining("uploadId") }),
  );
});
