import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { MemoryStore, openStore } from "@tuckbox/storage";
import { describe, expect, it } from "vitest";
import { startChild } from "./child.js";
import { failure, scratch, utf8 } from "./samples.js";
import { namesOf, storeContract } from "./store-contract.js";

describe("MemoryStore", () => {
  storeContract(
    async () => new MemoryStore(),
    (store) => (store as MemoryStore).finishRehydration(),
  );
});

describe("a directory", () => {
  storeContract(() => openStore(join(scratch(), "not/yet")));

  it("is not created by reading", async () => {
    const path = join(scratch(), "repo");
    expect(await namesOf(await openStore(path))).toEqual([]);
    expect(existsSync(path)).toBe(false);
  });

  it("does not take a file in the way for the blob", async () => {
    const directory = scratch();
    writeFileSync(join(directory, "a"), "");
    expect((await failure((await openStore(directory)).put("a/b", utf8("x")))).code).toBe("ERR_IO");
    expect((await failure(openStore(join(directory, "a")))).message).toMatch(/not a directory/);
  });

  it("shows nothing of a put that was killed, and clears it away", async () => {
    const directory = scratch();
    const writer = startChild(
      `fs.linkSync = () => process.kill(process.pid, "SIGKILL");
       (await import("node:module")).syncBuiltinESMExports();
       await (await openStore(args[0])).put("x", new Uint8Array(1000));`,
      directory,
    );
    await writer.ended;
    const staging = join(directory, ".tuckbox-staging");
    expect(readdirSync(staging)).toHaveLength(1);
    const store = await openStore(directory);
    expect(await namesOf(store)).toEqual([]);
    await store.put("x", utf8("x"));
    expect(readdirSync(staging)).toEqual([]);
  });
});
