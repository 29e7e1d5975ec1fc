import { inspect } from "node:util";
import { ContainerSASPermissions } from "@azure/storage-blob";
import * as azure from "@tuckbox/storage-azure";
import {
  azureClient,
  type CloudServer,
  type RehydrationProxy,
  startAzure,
  startRehydrationProxy,
} from "@tuckbox/test-servers";
import { afterAll, beforeAll, beforeEach, describe, expect, it, vi } from "vitest";
import { cloudContract } from "../../storage/test/cloud-contract.js";
import { failure, utf8 } from "../../storage/test/samples.js";
import { namesOf, storeContract } from "../../storage/test/store-contract.js";

describe("Azure", () => {
  let server: CloudServer;
  let proxy: RehydrationProxy;
  let bucket: string;

  async function container() {
    return (await azureClient(server)).getContainerClient(bucket.slice(5));
  }

  function useAccount(settings: Record<string, string>) {
    for (const name of Object.keys(process.env).filter((key) => key.startsWith("AZURE_"))) vi.stubEnv(name, undefined);
    const account = { AZURE_STORAGE_ACCOUNT: "tuckbox", AZURE_STORAGE_SERVICE_ENDPOINT: `${proxy.url}/tuckbox` };
    for (const [name, value] of Object.entries({ ...account, ...settings })) vi.stubEnv(name, value);
  }

  beforeAll(async () => {
    server = await startAzure();
    proxy = await startRehydrationProxy(server);
  });

  beforeEach(async () => {
    vi.unstubAllEnvs();
    for (const [name, value] of Object.entries(server.env(proxy))) vi.stubEnv(name, value);
    bucket = await server.createBucket();
    proxy.intercept = undefined;
    proxy.reset();
    proxy.orders.length = 0;
  });

  afterAll(() => Promise.all([proxy?.close(), server?.close()]));

  storeContract(
    () => azure.openStore(`${bucket}/repo`),
    () => proxy.finishRehydration(),
  );

  cloudContract(azure, () => ({
    bucket,
    proxy,
    async leftovers() {
      try {
        return (
          (await (await container()).getBlockBlobClient("big").getBlockList("uncommitted")).uncommittedBlocks?.length ??
          0
        );
      } catch (error) {
        expect(error).toMatchObject({ statusCode: 404 });
        return 0;
      }
    },
  }));

  it("orders a rehydration once, and shows it in listings", async () => {
    const store = await azure.openStore(bucket);
    for (const name of "ab") await store.put(name, utf8(name), { tier: "archive" });
    await store.rehydrate("b", "high");
    await store.rehydrate("b", "high");
    expect(proxy.orders).toEqual([{ blob: `${bucket.slice(5)}/b`, priority: "High" }]);
    const states = [];
    for await (const blob of store.list()) states.push(blob.state);
    expect(states).toEqual(["offline", "rehydrating"]);
  });

  it("takes an account's name and key", async () => {
    const key = /AccountKey=([^;]+)/.exec(server.env().AZURE_STORAGE_CONNECTION_STRING)?.[1] ?? "";
    useAccount({ AZURE_STORAGE_KEY: key });
    expect(await namesOf(await azure.openStore(bucket))).toEqual([]);
    useAccount({ AZURE_STORAGE_KEY: btoa("wrong") });
    expect((await failure(azure.openSource(`${bucket}/x`))).message).toMatch(/403.*check the credentials/);
    useAccount({});
    expect((await failure(azure.openStore(bucket))).message).toMatch(/set AZURE_STORAGE_CONNECTION_STRING/);
  });

  it("takes a signature, keeps it out of errors, and lists page after page", async () => {
    const permissions = ContainerSASPermissions.parse("rwl");
    const url = new URL(
      await (await container()).generateSasUrl({ permissions, expiresOn: new Date(Date.now() + 1e7) }),
    );
    useAccount({ AZURE_STORAGE_SAS_TOKEN: url.search });
    const store = await azure.openStore(bucket);
    for (const name of "abc") await store.put(name, utf8(name));
    expect(inspect(await failure(store.delete("a")), { depth: 9 })).not.toContain("sig=");
    proxy.reset();
    proxy.intercept = (request) => {
      request.url += "&maxresults=2";
      return undefined;
    };
    expect([await namesOf(store), proxy.requests.length]).toEqual([["a", "b", "c"], 2]);
  });
});
