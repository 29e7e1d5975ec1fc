import * as s3 from "@tuckbox/storage-s3";
import { bodyOf, type CloudServer, canStartS3, startProxy, startS3, type TestServer } from "@tuckbox/test-servers";
import { afterAll, beforeAll, beforeEach, describe, expect, it, vi } from "vitest";
import { cloudContract } from "../../storage/test/cloud-contract.js";
import { failure, utf8 } from "../../storage/test/samples.js";
import { namesOf, storeContract } from "../../storage/test/store-contract.js";

describe.skipIf(!canStartS3())("S3", () => {
  let server: CloudServer;
  let proxy: TestServer;
  let bucket: string;
  /** The restores that are under way, by path. moto finishes one at once, so the proxy holds them back. */
  const restores = new Map<string, { request: string; finish(): Promise<unknown> }>();

  beforeAll(async () => {
    server = await startS3();
    proxy = await startProxy(server);
  });

  beforeEach(async () => {
    for (const [name, value] of Object.entries(server.env(proxy))) vi.stubEnv(name, value);
    bucket = await server.createBucket();
    restores.clear();
    proxy.reset();
    proxy.intercept = async ({ method, url, body }, pass) => {
      const [path, query = ""] = url.split("?");
      if (query.startsWith("restore")) {
        restores.set(path, { request: body.toString(), finish: () => pass().then(bodyOf) });
        return { status: 202 };
      }
      if (method !== "HEAD" || !restores.has(path)) return undefined;
      const answer = await pass();
      return { ...answer, headers: { ...answer.headers, "x-amz-restore": 'ongoing-request="true"' } };
    };
  });

  afterAll(() => Promise.all([proxy?.close(), server?.close()]));

  storeContract(
    () => s3.openStore(`${bucket}/repo`),
    async () => {
      for (const restore of restores.values()) await restore.finish();
      restores.clear();
    },
  );

  cloudContract(s3, () => ({
    bucket,
    proxy,
    async leftovers() {
      const listing = await (await fetch(`${server.url}/${bucket.slice(5)}?uploads`)).text();
      return listing.split("<Upload>").length - 1;
    },
  }));

  it.each([
    ["DEEP_ARCHIVE", "standard", "Bulk"],
    ["DEEP_ARCHIVE", "high", "Standard"],
    ["GLACIER", "standard", "Standard"],
    ["GLACIER", "high", "Expedited"],
  ] as const)("restores from %s at %s priority with one %s retrieval", async (storageClass, priority, retrieval) => {
    const headers = { "x-amz-storage-class": storageClass };
    await fetch(`${server.url}/${bucket.slice(5)}/x`, { method: "PUT", headers, body: "x" });
    const store = await s3.openStore(bucket);
    await store.rehydrate("x", priority);
    await store.rehydrate("x", priority);
    expect(proxy.requests.filter(({ method }) => method === "POST")).toHaveLength(1);
    expect([...restores.values()][0].request).toContain(`<Tier>${retrieval}</Tier>`);
  });

  it("lists page after page", async () => {
    const store = await s3.openStore(bucket);
    for (const name of "abc") await store.put(name, utf8(name));
    proxy.reset();
    proxy.intercept = (request) => {
      request.url += "&max-keys=2";
      return undefined;
    };
    expect([await namesOf(store), proxy.requests.length]).toEqual([["a", "b", "c"], 2]);
  });

  it("needs no region, and says how to give credentials", async () => {
    vi.stubEnv("AWS_REGION", undefined);
    expect(await namesOf(await s3.openStore(bucket))).toEqual([]);
    for (const name of Object.keys(process.env).filter((key) => /^AWS_(ACCESS|SECRET|CONTAINER|WEB)/.test(key))) {
      vi.stubEnv(name, undefined);
    }
    expect((await failure(s3.openSource(`${bucket}/x`))).message).toMatch(/set AWS_ACCESS_KEY_ID/);
  });
});
