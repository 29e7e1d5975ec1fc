import type { Store } from "@tuckbox/storage";
import { describe, expect, it } from "vitest";
import { digest, failure, KiB, sample, utf8 } from "./samples.js";

export async function namesOf(store: Store, prefix?: string) {
  const names = [];
  for await (const blob of store.list(prefix)) names.push(blob.name);
  return names;
}

/** What every store promises. `finishRehydration` is for those that have tiers. */
export function storeContract(create: () => Promise<Store>, finishRehydration?: (store: Store) => unknown) {
  describe("as any store", () => {
    it("gives back what was put, whole and in ranges", async () => {
      const store = await create();
      const data = sample(300 * KiB);
      await store.put("data/one", [data.subarray(0, 7), data.subarray(7)]);
      (await store.get("data/one")).fill(0);
      expect(digest(await store.get("data/one"))).toBe(digest(data));
      const source = await store.open("data/one");
      expect(source.size).toBe(data.length);
      expect(await source.read(100_000, 99)).toEqual(data.slice(100_000, 100_099));
      expect(await source.read(data.length - 5, 5)).toEqual(data.slice(-5));
      await source.close?.();
    });

    it("keeps an empty blob", async () => {
      const store = await create();
      await store.put("empty", new Uint8Array());
      expect(await store.get("empty")).toEqual(new Uint8Array());
      const source = await store.open("empty");
      expect(source.size).toBe(0);
      await source.close?.();
    });

    it("lists by prefix, in byte order, with sizes and times", async () => {
      const store = await create();
      expect(await namesOf(store)).toEqual([]);
      const names = ["a-b", "a/1", "a/2/x", "a0", "b &+%?#=é"];
      for (const name of names.toReversed()) await store.put(name, utf8(name));
      expect(await namesOf(store)).toEqual(names);
      expect(await namesOf(store, "a/")).toEqual(["a/1", "a/2/x"]);
      expect(await namesOf(store, "a/2")).toEqual(["a/2/x"]);
      expect(await namesOf(store, "c")).toEqual([]);
      for await (const blob of store.list()) {
        const expected = { name: blob.name, size: utf8(blob.name).length, tier: "hot", state: "online" };
        expect(blob).toEqual({ ...expected, modified: expect.any(Date) });
        expect(await store.status(blob.name)).toEqual({ ...expected, modified: expect.any(Date) });
        expect(Math.abs(blob.modified.getTime() - Date.now())).toBeLessThan(600_000);
        expect(await store.get(blob.name)).toEqual(utf8(blob.name));
      }
    });

    it("replaces a blob only on request, even with the same bytes", async () => {
      const store = await create();
      await store.put("x", utf8("first"));
      expect((await failure(store.put("x", utf8("second")))).code).toBe("ERR_EXISTS");
      expect((await failure(store.put("x", utf8("first")))).code).toBe("ERR_EXISTS");
      expect(await store.get("x")).toEqual(utf8("first"));
      await store.put("x", utf8("third"), { overwrite: true });
      expect(await store.get("x")).toEqual(utf8("third"));
    });

    it("lets one of several racing puts win", async () => {
      const store = await create();
      const outcomes = await Promise.all(
        [0, 1, 2, 3, 4, 5].map((n) => store.put("x", utf8(`${n}`)).catch((error) => error.code)),
      );
      expect(outcomes.filter((code) => code === "ERR_EXISTS")).toHaveLength(5);
      expect(await store.get("x")).toEqual(utf8(`${outcomes.indexOf(undefined)}`));
    });

    it("deletes, also twice, and then misses the blob", async () => {
      const store = await create();
      await store.put("d/x", utf8("x"));
      await store.delete("d/x");
      await store.delete("d/x");
      expect(await namesOf(store)).toEqual([]);
      for (const name of ["d/x", "d"]) {
        expect(await store.status(name)).toBeUndefined();
        expect((await failure(store.get(name))).code).toBe("ERR_MISSING");
        expect((await failure(store.open(name))).code).toBe("ERR_MISSING");
        expect((await failure(store.rehydrate(name, "high"))).code).toBe("ERR_MISSING");
      }
    });

    it("refuses names that lead elsewhere, and unknown tiers", async () => {
      const store = await create();
      for (const name of ["", "../x", "/x", "a//b", "a/./b", "a/", "a\\b", "a\nb"]) {
        expect((await failure(store.put(name, utf8("x")))).code).toBe("ERR_USAGE");
        expect((await failure(store.delete(name))).code).toBe("ERR_USAGE");
      }
      expect((await failure(store.put("x", utf8("x"), { tier: "icy" as "hot" }))).code).toBe("ERR_USAGE");
    });

    it("stores nothing for a caller that has given up", async () => {
      const store = await create();
      expect((await failure(store.put("x", utf8("x"), { signal: AbortSignal.abort() }))).name).toBe("AbortError");
      expect(await namesOf(store)).toEqual([]);
    });

    if (!finishRehydration) return;

    it.each(["hot", "cool", "cold"] as const)("keeps a %s blob online", async (tier) => {
      const store = await create();
      await store.put("x", utf8("x"), { tier });
      expect(await store.rehydrate("x", "standard")).toBe("online");
      expect(await store.status("x")).toMatchObject({ tier, state: "online" });
      expect(await store.get("x")).toEqual(utf8("x"));
    });

    it("keeps an archived blob offline until its rehydration has finished", async () => {
      const store = await create();
      await store.put("x", utf8("x"), { tier: "archive" });
      for await (const blob of store.list()) expect(blob).toMatchObject({ tier: "archive", state: "offline" });
      expect((await failure(store.put("x", utf8("y")))).code).toBe("ERR_EXISTS");
      for (const state of ["offline", "rehydrating"]) {
        expect(await store.status("x")).toMatchObject({ tier: "archive", state, size: 1 });
        expect((await failure(store.get("x"))).code).toBe("ERR_OFFLINE");
        expect((await failure(store.open("x"))).code).toBe("ERR_OFFLINE");
        expect(await store.rehydrate("x", "standard")).toBe("rehydrating");
      }
      await finishRehydration(store);
      expect((await store.status("x"))?.state).toBe("online");
      expect(await store.get("x")).toEqual(utf8("x"));
    });
  });
}
