import type { Sink, Source, Store } from "@tuckbox/storage";
import { bodyOf, randomFaults, type TestServer } from "@tuckbox/test-servers";
import { describe, expect, it } from "vitest";
import { digest, failure, KiB, MiB, sample, utf8 } from "./samples.js";
import { namesOf } from "./store-contract.js";

interface Provider {
  openSource(url: string | URL, options?: object): Promise<Source>;
  openSink(url: string, options?: object): Promise<Sink>;
  openStore(url: string, options?: object): Promise<Store>;
}

interface Setting {
  /** The URL of an empty bucket. */
  bucket: string;
  proxy: TestServer;
  /** How many unfinished uploads or staged blocks there are for the key "big". */
  leftovers(): Promise<number>;
}

const isPart = /partNumber=|comp=block&/;

/** What S3 and Azure both promise, beyond being stores. */
export function cloudContract({ openSource, openSink, openStore }: Provider, setting: () => Setting) {
  const big = sample(17 * MiB);

  async function upload(url: string, bytes: Uint8Array, options?: object) {
    const sink = await openSink(url, options);
    const reused = new Uint8Array(3 * MiB);
    for (let at = 0; at < bytes.length; at += reused.length) {
      const part = bytes.subarray(at, at + reused.length);
      reused.set(part);
      await sink.write([reused.subarray(0, part.length)]);
    }
    return sink;
  }

  describe("sinks and sources", () => {
    it("upload in parts through failures and lost answers, and read back in merged requests", async () => {
      const { bucket, proxy } = setting();
      const seen = new Set();
      proxy.intercept = async ({ method, url }, pass) => {
        if (method === "HEAD" || url.includes("?uploads") || seen.has(url)) return undefined;
        seen.add(url);
        await bodyOf(await pass());
        return { status: seen.size % 2 ? 429 : 503 };
      };
      await (await upload(`${bucket}/big`, big)).close();
      expect(proxy.requests.filter(({ url }) => isPart.test(url))).toHaveLength(6);

      proxy.intercept = undefined;
      proxy.reset();
      const source = await openSource(`${bucket}/big`);
      expect(source).toMatchObject({ name: `${bucket}/big`, size: big.length, remote: true });
      expect([proxy.requests.length, proxy.bytesSent]).toEqual([2, 112 * KiB]);
      const blocks = await Promise.all(Array.from({ length: 68 }, (_, i) => source.read(i * 256 * KiB, 256 * KiB)));
      expect(digest(Buffer.concat(blocks))).toBe(digest(big));
      expect(proxy.requests).toHaveLength(2 + 5);
    });

    it("publish only on close, and replace only on request", async () => {
      const url = `${setting().bucket}/dir/a b%20?.tuck`;
      const sink = await upload(url, utf8("one"));
      expect((await failure(openSource(url))).code).toBe("ERR_MISSING");
      await sink.close();
      expect((await failure(openSink(url))).code).toBe("ERR_EXISTS");
      await (await upload(url, utf8("two"), { overwrite: true })).close();
      expect(await (await openSource(url)).read(0, 3)).toEqual(utf8("two"));
    });

    it("lose to an object that appears during the upload", async () => {
      const { bucket } = setting();
      const sink = await upload(`${bucket}/big`, big.subarray(0, 9 * MiB));
      const store = await openStore(bucket);
      await store.put("big", utf8("theirs"));
      expect((await failure(sink.close())).code).toBe("ERR_EXISTS");
      expect(await store.get("big")).toEqual(utf8("theirs"));
    });

    it("leave nothing after an abort", async () => {
      const { bucket, leftovers } = setting();
      const sink = await upload(`${bucket}/big`, big.subarray(0, 9 * MiB));
      await expect.poll(leftovers, { timeout: 30_000 }).toBe(1);
      await sink.abort();
      await sink.abort();
      expect((await failure(sink.close())).code).toBe("ERR_USAGE");
      expect([await leftovers(), await namesOf(await openStore(bucket))]).toEqual([0, []]);
    });

    it("leave nothing after a part is refused", async () => {
      const { bucket, proxy, leftovers } = setting();
      const sink = await upload(`${bucket}/big`, big.subarray(0, 9 * MiB));
      await expect.poll(() => proxy.requests.some(({ url }) => isPart.test(url)), { timeout: 30_000 }).toBe(true);
      await expect.poll(leftovers, { timeout: 30_000 }).toBe(1);
      proxy.intercept = ({ url }) => (isPart.test(url) ? { status: 403 } : undefined);
      expect((await failure(sink.close())).message).toMatch(/cannot write .*big: .*403.*check the credentials/);
      expect([await leftovers(), await namesOf(await openStore(bucket))]).toEqual([0, []]);
    });

    it("never mix two versions, retry a body that is cut short, and find siblings", async () => {
      const { bucket, proxy } = setting();
      const store = await openStore(`${bucket}/dir/`);
      await store.put("a b", sample(MiB));
      await store.put("other", utf8("other"));
      const source = await openSource(new URL(`${bucket}/dir/a b`));
      expect((await source.sibling?.("other"))?.size).toBe(5);
      expect(await source.sibling?.("none")).toBeUndefined();
      let cuts = 2;
      proxy.intercept = async (_, pass) => (cuts-- > 0 ? { ...(await pass()), cutAfter: 10 } : undefined);
      expect(await source.read(200_000, 50)).toEqual(sample(MiB).slice(200_000, 200_050));
      await store.put("a b", sample(MiB, 1), { overwrite: true });
      expect((await failure(source.read(300_000, 50))).code).toBe("ERR_CHANGED");
    });

    it("name a missing bucket, and keep secrets in a URL out of errors", async () => {
      const { bucket } = setting();
      const sink = await upload(`${bucket}-none/x`, utf8("x"));
      expect((await failure(sink.close())).message).toMatch(/does not exist; create it first/);
      for (const url of [bucket.replace("//", "//key:secret@"), `${bucket}/x?sig=secret`, bucket, `${bucket}/../x`]) {
        const error = await failure(openSource(url));
        expect([error.code, error.message.includes("secret")]).toEqual(["ERR_USAGE", false]);
      }
    });
  });

  describe("a store behind a bad network", () => {
    it("tells its own put, whose answer was lost, from another's", async () => {
      const { bucket, proxy } = setting();
      const store = await openStore(bucket);
      let losses = 0;
      proxy.intercept = async (_, pass) =>
        losses-- > 0 ? bodyOf(await pass()).then(() => "drop" as const) : undefined;
      losses = 1;
      await store.put("x", utf8("same"));
      expect(proxy.requests.map(({ method }) => method)).toEqual(["PUT", "PUT", "HEAD"]);
      losses = 1;
      expect((await failure(store.put("x", utf8("same")))).code).toBe("ERR_EXISTS");
    });

    it("works through 5xx and 429 answers", async () => {
      const { bucket, proxy } = setting();
      const store = await openStore(bucket);
      proxy.intercept = randomFaults(0.25);
      const names = [..."abcdefghij"];
      await Promise.all(names.map((name) => store.put(name, utf8(name))));
      expect(await Promise.all(names.map((name) => store.get(name)))).toEqual(names.map(utf8));
      await Promise.all(names.slice(1).map((name) => store.delete(name)));
      expect(await namesOf(store)).toEqual(["a"]);
      expect(proxy.requests.length).toBeGreaterThan(30);
    });

    it("gives up with the cause", async () => {
      const { bucket, proxy } = setting();
      const store = await openStore(bucket, { retries: 1, timeout: 2000 });
      proxy.intercept = () => ({ status: 503, headers: { "content-type": "text/html" }, body: "<html>Busy<br>" });
      expect((await failure(store.get("x"))).message).toMatch(/cannot read .*\/x: .*503.*tried 2 times/);
      proxy.intercept = () => "hang";
      expect((await failure((await openStore(bucket, { retries: 0, timeout: 50 })).get("x"))).message).toMatch(
        /timed out/,
      );
    });

    it("keeps no blob that was damaged on the way", async () => {
      const { bucket, proxy } = setting();
      const store = await openStore(bucket, { retries: 1 });
      proxy.intercept = ({ method, body }) => void (method === "PUT" && body.fill(0, 0, 1));
      expect((await failure(store.put("x", utf8("precious")))).code).toBe("ERR_IO");
      expect(await store.status("x")).toBeUndefined();
    });

    it("lists only below its prefix", async () => {
      const { bucket } = setting();
      const outer = await openStore(bucket);
      for (const name of ["repo/1", "repo/2", "repo/3", "repository"]) await outer.put(name, utf8("x"));
      expect(await namesOf(await openStore(`${bucket}/repo`))).toEqual(["1", "2", "3"]);
    });
  });
}
