import { renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { inspect } from "node:util";
import { gzipSync } from "node:zlib";
import { openSource, type Source } from "@tuckbox/storage";
import { bodyOf, type StaticOptions, startStaticServer } from "@tuckbox/test-servers";
import fc from "fast-check";
import { describe, expect, it, onTestFinished } from "vitest";
import { digest, failure, KiB, MiB, sample, scratch } from "./samples.js";

const data = sample(MiB);

async function host(options?: StaticOptions, content = data) {
  const directory = scratch();
  const path = join(directory, "a.tuck");
  writeFileSync(path, content);
  const server = await startStaticServer(directory, options);
  onTestFinished(() => server.close());
  return { server, directory, path, url: `${server.url}/a.tuck` };
}

async function expectReadable(source: Source) {
  expect(source.size).toBe(data.length);
  expect(digest(await source.read(0, source.size))).toBe(digest(data));
}

describe("requests", () => {
  it("are two at once to open, and none for the ends afterwards", async () => {
    const { server, url } = await host();
    server.intercept = () =>
      expect
        .poll(() => server.requests.length, { timeout: 20_000 })
        .toBe(2)
        .then(() => undefined);
    const source = await openSource(url);
    server.intercept = undefined;
    (await source.read(0, 16 * KiB)).fill(0);
    expect(await source.read(0, 100)).toEqual(data.slice(0, 100));
    await source.read(MiB - 96 * KiB, 96 * KiB);
    expect([server.requests.length, server.bytesSent]).toEqual([2, 112 * KiB]);
    server.reset();
    await source.read(MiB - 100 * KiB, 50 * KiB);
    expect([server.requests.length, server.bytesSent]).toEqual([1, 4 * KiB]);
  });

  it("merge neighbours up to 4 MiB, and leave far reads apart", async () => {
    const { server, url } = await host({}, sample(12 * MiB));
    const source = await openSource(url);
    server.reset();
    const near = Array.from({ length: 32 }, (_, i) => source.read(MiB + i * 256 * KiB, 256 * KiB - 20));
    await Promise.all([...near, source.read(11 * MiB, 10)]);
    expect(server.requests).toHaveLength(3);
  });

  it("are at most eight at once", async () => {
    const { server, url } = await host({}, sample(3 * MiB));
    // Counted here, since the server may see a request end only after the next has begun.
    const open = { now: 0, most: 0 };
    const counting = (...request) => {
      open.most = Math.max(open.most, ++open.now);
      return fetch(...request).finally(() => open.now--);
    };
    const source = await openSource(url, { fetch: counting });
    server.latency = 20;
    await Promise.all(Array.from({ length: 25 }, (_, i) => source.read((i + 1) * 100 * KiB, 10)));
    expect(open.most).toBe(8);
  });

  it("give the right bytes for any set of ranges", async () => {
    const source = await openSource((await host()).url);
    const ranges = fc.array(fc.tuple(fc.nat(MiB), fc.nat(200 * KiB)), { maxLength: 8 });
    const property = fc.asyncProperty(ranges, async (list) => {
      const reads = await Promise.all(list.map(([at, length]) => source.read(at, Math.min(length, MiB - at))));
      expect(reads.map(digest)).toEqual(list.map(([at, length]) => digest(data.subarray(at, at + length))));
    });
    await fc.assert(property, { seed: 1, numRuns: 40 });
  });

  it("outlive one caller's abort, and end on close", async () => {
    const { server, url } = await host();
    const source = await openSource(url);
    const controller = new AbortController();
    server.intercept = () => void controller.abort();
    const [given, kept] = [failure(source.read(200_000, 10, controller.signal)), source.read(200_010, 10)];
    expect([(await given).name, await kept]).toEqual(["AbortError", data.slice(200_010, 200_020)]);
    server.intercept = () => source.close?.().then(() => "hang");
    expect((await failure(source.read(300_000, 10))).message).toMatch(/closed/);
  });

  it.each([0, 1, 16 * KiB, 16 * KiB + 1, 96 * KiB, 112 * KiB + 1])("cope with a file of %i bytes", async (size) => {
    for (const ranges of ["all", "no-suffix", "none"] as const) {
      const source = await openSource((await host({ ranges }, data.subarray(0, size))).url);
      expect(digest(await source.read(0, source.size))).toBe(digest(data.subarray(0, size)));
    }
  });

  it("find siblings with the same query", async () => {
    const { server, directory, url } = await host();
    writeFileSync(join(directory, "b #?.tuck"), "12345");
    const source = await openSource(`${url}?token=1`);
    expect((await source.sibling?.("b #?.tuck"))?.size).toBe(5);
    expect(await source.sibling?.("none")).toBeUndefined();
    expect(server.requests.every((request) => request.url.endsWith("?token=1"))).toBe(true);
  });
});

describe("a server that", () => {
  it.each([400, 416, 501])("answers a suffix range with %i costs one more request", async (status) => {
    const { server, url } = await host();
    server.intercept = ({ headers }) => (headers.range?.startsWith("bytes=-") ? { status } : undefined);
    const source = await openSource(url);
    expect(server.requests).toHaveLength(3);
    await expectReadable(source);
  });

  it("takes a suffix range for a prefix, and caps ranges, is read correctly", async () => {
    const { server, url } = await host();
    server.intercept = ({ headers }) => {
      const start = Number(/\d*(?=-)/.exec(headers.range ?? "")?.[0]);
      headers.range = `bytes=${start}-${start + 70_000}`;
      return undefined;
    };
    await expectReadable(await openSource(url));
  });

  it("ignores Range is read once, or named if the file is large", async () => {
    const { server, url } = await host({ ranges: "none" });
    await expectReadable(await openSource(url));
    expect(server.requests.length).toBeLessThanOrEqual(2);
    server.intercept = () => ({ status: 200, headers: { "content-length": 2 ** 40 }, body: data, cutAfter: MiB / 2 });
    expect((await failure(openSource(url))).message).toMatch(/ignores Range/);
  });

  it("compresses is asked not to, and is read whole or named if it insists", async () => {
    const { server, url } = await host();
    const headers = { "content-encoding": "gzip" };
    server.intercept = () => ({ status: 200, headers, body: gzipSync(data) });
    await expectReadable(await openSource(url));
    expect(server.requests[0].headers["accept-encoding"]).toBe("identity");
    server.intercept = () => ({ status: 206, headers, body: gzipSync(data).subarray(0, 16 * KiB) });
    expect((await failure(openSource(url))).message).toMatch(/Content-Encoding/);
  });

  it.each([200, 403])("hides Content-Range, and answers HEAD with %i, still tells the size", async (status) => {
    const { server, url } = await host();
    server.intercept = async ({ method }, pass) => {
      if (method === "HEAD" && status === 403) return { status };
      const answer = await pass();
      const { "content-range": _, etag: __, ...headers } = answer.headers ?? {};
      return { ...answer, headers };
    };
    await expectReadable(await openSource(url));
  });

  it("fails in passing is tried again", async () => {
    const { server, url } = await host();
    const source = await openSource(url);
    const faults = ["drop", "cut", 429, 503];
    server.intercept = async (_, pass) => {
      const fault = faults.shift();
      if (fault === "cut") return { ...(await pass()), cutAfter: 1000 };
      return typeof fault === "number" ? { status: fault } : (fault as "drop");
    };
    await expectReadable(source);
    expect(faults).toEqual([]);
  });

  it("keeps failing is named with the cause", async () => {
    const { server, url } = await host();
    const message = async (options = {}) => (await failure(openSource(url, { retries: 1, ...options }))).message;
    server.intercept = () => ({ status: 503 });
    expect(await message()).toBe(`cannot read ${url}: the server answered HTTP 503 (tried 2 times)`);
    server.intercept = () => "hang";
    expect(await message({ timeout: 30 })).toMatch(/timed out/);
    server.intercept = async (_, pass) => ({ ...(await pass()), cutAfter: 100 });
    expect(await message()).toMatch(/cut short/);
    server.intercept = () => ({
      status: 200,
      headers: { "content-type": "text/html" },
      body: "\n<!doctype html>Sign in",
    });
    expect(await message()).toMatch(/HTML page/);
    server.intercept = () => ({ status: 302, headers: { location: url } });
    expect(await message()).toMatch(/redirect/);
    expect(await message({ headers: { a: "b" } })).toMatch(/too many redirects/);
    server.intercept = undefined;
    expect((await failure(openSource(`${url}x`))).code).toBe("ERR_MISSING");
    await server.close();
    expect(await message()).toMatch(/cannot be reached.*ECONNREFUSED/);
  });

  it("is slow but steady is not timed out", async () => {
    const { server, url } = await host({}, data.subarray(0, 30));
    async function* drip(bytes: Uint8Array) {
      for (const byte of bytes) yield await sleep(50, Buffer.of(byte));
    }
    server.intercept = async (_, pass) => {
      const answer = await pass();
      return { ...answer, body: Readable.from(drip(await bodyOf(answer))) };
    };
    expect((await openSource(url, { timeout: 1200, retries: 0 })).size).toBe(30);
  });

  it.each([MiB, MiB + 1, 100])("replaces the file with one of %i bytes never has two versions mixed", async (size) => {
    const { path, url } = await host();
    const source = await openSource(url);
    writeFileSync(`${path}.new`, sample(size, 1));
    renameSync(`${path}.new`, path);
    expect((await failure(source.read(200_000, 10))).code).toBe("ERR_CHANGED");
  });
});

describe("credentials", () => {
  it("reach their own origin, across its redirects, and no other", async () => {
    const [first, other] = [await host(), await host()];
    first.server.intercept = ({ url }) => ({
      status: 302,
      headers: { location: url === "/moved" ? other.url : "/moved" },
    });
    const url = `${first.url.replace("//", "//us%C3%A9r:p%40ss@")}?sig=secret`;
    const source = await openSource(url, { headers: { "x-api-key": "secret" } });
    await expectReadable(source);
    expect(source.name).toBe(first.url);
    const sent = { authorization: `Basic ${Buffer.from("usér:p@ss").toString("base64")}`, "x-api-key": "secret" };
    expect(first.server.requests).toMatchObject(Array(4).fill({ headers: sent }));
    expect(JSON.stringify(other.server.requests)).not.toMatch(/secret|authorization/);
  });

  it("in a signed redirect are renewed when they expire", async () => {
    const [first, signed] = [await host(), await host()];
    let valid = 1;
    first.server.intercept = () => ({ status: 307, headers: { location: `${signed.url}?sig=${valid}` } });
    signed.server.intercept = ({ url }) => (url.endsWith(`=${valid}`) ? undefined : { status: 403 });
    const source = await openSource(first.url);
    valid++;
    await expectReadable(source);
  });

  it("are in no error", async () => {
    const { server, url } = await host();
    const secret = `${url.replace("//", "//user:secret@")}?sig=secret`;
    const errors = [
      await failure(openSource("http://user:secret@[/?sig=secret")),
      await failure(openSource(url, { headers: { authorization: "secret\nsecret" } })),
    ];
    for (const answer of [
      { status: 403 },
      "drop",
      { status: 302, headers: { location: "http://[?secret" } },
    ] as const) {
      server.intercept = () => answer;
      errors.push(await failure(openSource(secret, { retries: 0 })));
    }
    expect(inspect(errors, { depth: 9 })).not.toContain("secret");
  });
});
