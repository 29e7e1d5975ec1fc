import { copyFileSync, existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { createArchive, MergeConflictError, mergeArchives, vacuumArchive } from "@tuckbox/writer";
import { describe, expect, test } from "vitest";
import { append, collect, create, expectHolds, failsWith, key, noise, opened, scratch } from "./archives.js";

const shared = noise(1_000_000);
const files = { moved: shared, small: "small", own: "own" };

async function family() {
  const at = scratch();
  await create(at("parent.tuck"), { shared, small: "small" });
  const child = await create(at("child.tuck"), files, { key, base: at("parent.tuck") });
  return { at, child };
}

describe("a thin archive", () => {
  test("stores only what its parent lacks, and outlives appends to that", async () => {
    const { at, child } = await family();
    expect(child.commit.contentLength).toBe(3);
    await append(at("parent.tuck"), { shared: null, more: "more" });
    await expectHolds(at("child.tuck"), files);
    expect((await append(at("child.tuck"), { again: shared })).commit.contentLength).toBe(3);
  });

  test("finds its parent under another name, from a list, or through a resolver", async () => {
    const { at } = await family();
    renameSync(at("parent.tuck"), at("renamed.tuck"));
    await expectHolds(at("child.tuck"), files);
    mkdirSync(at("away"));
    renameSync(at("renamed.tuck"), at("away/p"));
    await expectHolds(at("child.tuck"), files, { key, volumes: [at("child.tuck"), at("away/p")] });
    await expectHolds(at("child.tuck"), files, {
      key,
      volumes: ({ name }) => (name === "parent.tuck" ? at("away/p") : undefined),
    });
  });

  test("names a parent that is missing, another archive, or rolled back, and still gives what it has itself", async () => {
    const at = scratch();
    await create(at("parent.tuck"), {});
    copyFileSync(at("parent.tuck"), at("older"));
    await append(at("parent.tuck"), { shared });
    await create(at("child.tuck"), files, { key, base: at("parent.tuck") });
    const read = async (path) => (await opened(at("child.tuck"))).read(path);
    rmSync(at("parent.tuck"));
    await failsWith(read("moved"), "ERR_VOLUME", /"parent.tuck".*not found/);
    expect(await read("own")).toHaveLength(3);
    await create(at("parent.tuck"), { shared });
    await failsWith(read("moved"), "ERR_VOLUME", /a different archive/);
    renameSync(at("older"), at("parent.tuck"));
    await failsWith(read("moved"), "ERR_VOLUME", /pinned commit/);
  });

  test("may be many generations deep, up to the limit on volumes", async () => {
    const at = scratch();
    const all = {};
    for (let i = 0; i < 12; i++) {
      all[i] = noise(200_000, i);
      const { commit } = await create(at(`${i}.tuck`), all, { key, base: i > 0 ? at(`${i - 1}.tuck`) : undefined });
      expect(commit.contentLength).toBe(200_000);
    }
    await expectHolds(at("11.tuck"), all);
    await failsWith(opened(at("11.tuck"), { key, limits: { volumes: 10 } }), "ERR_LIMIT");
    await failsWith(
      create(at("3.tuck"), all, { key, base: at("11.tuck"), overwrite: true }),
      "ERR_USAGE",
      /builds on it/,
    );
  });

  test("is never unencrypted over an encrypted parent, and the reverse only on purpose", async () => {
    const { at } = await family();
    for (const base of [at("parent.tuck"), await opened(at("parent.tuck"))]) {
      await failsWith(create(at("plain.tuck"), files, { encrypt: false, base }), "ERR_USAGE", /must be encrypted/);
    }
    await create(at("plain.tuck"), { shared }, { encrypt: false });
    await failsWith(create(at("sealed.tuck"), files, { key, base: at("plain.tuck") }), "ERR_NOT_ENCRYPTED");
    await create(at("sealed.tuck"), files, { key, base: await opened(at("plain.tuck"), {}) });
    await expectHolds(at("sealed.tuck"), files);
  });

  test("is not finished on a parent that was vacuumed meanwhile", async () => {
    const at = scratch();
    await create(at("parent.tuck"), { shared });
    const writer = await createArchive(at("child.tuck"), { key, base: at("parent.tuck") });
    await writer.add("a", shared);
    await vacuumArchive(at("parent.tuck"), { key });
    await failsWith(writer.finish(), "ERR_CHANGED");
    expect(existsSync(at("child.tuck"))).toBe(false);
  });

  test("is rekeyed only if it is flattened too, and is named by a vacuum that cannot open it", async () => {
    const { at } = await family();
    const rekey = { key: new Uint8Array(32).fill(3) };
    await failsWith(vacuumArchive(at("child.tuck"), { key, rekey }), "ERR_USAGE", /is thin/);
    await vacuumArchive(at("child.tuck"), { key, rekey, flatten: true });
    await expectHolds(at("child.tuck"), files, rekey);
    expect(await vacuumArchive(at("parent.tuck"), { key })).toMatchObject({ children: [], unchecked: ["child.tuck"] });
  });

  test("keeps its parent from being vacuumed or replaced until it is flattened", async () => {
    const { at } = await family();
    await failsWith(vacuumArchive(at("parent.tuck"), { key }), "ERR_CONFLICT", /child.tuck/);
    await failsWith(create(at("parent.tuck"), files, { key, base: at("parent.tuck"), overwrite: true }), "ERR_USAGE");
    expect((await vacuumArchive(at("child.tuck"), { key })).sizeAfter).toBeLessThan(2000);
    await expectHolds(at("child.tuck"), files);
    await vacuumArchive(at("child.tuck"), { key, flatten: true });
    await vacuumArchive(at("parent.tuck"), { key });
    rmSync(at("parent.tuck"));
    await expectHolds(at("child.tuck"), files);
    expect(await (await opened(at("child.tuck"))).volumes()).toEqual([]);
    expect((await append(at("child.tuck"), { again: shared })).commit.contentLength).toBe(1_000_008);
  });
});

describe.each([false, true])("a merge with thin = %s", (thin) => {
  test("joins archives with different keys, and a thin one among them", async () => {
    const { at } = await family();
    const other = new Uint8Array(32).fill(2);
    await create(at("other.tuck"), { small: "small", copy: shared }, { key: other });
    const inputs = [await opened(at("child.tuck")), await opened(at("other.tuck"), { key: other })];
    const { conflicts, commit } = await mergeArchives(inputs, at("all.tuck"), { key, thin });
    expect([conflicts, commit.contentLength]).toEqual([[], thin ? 0 : 1_000_008]);
    await expectHolds(at("all.tuck"), { ...files, copy: shared }, { key: [key, other] });
  });

  test("reports conflicts and writes nothing, unless told which input wins", async () => {
    const at = scratch();
    await create(at("a.tuck"), { same: "1", differs: "a", file: "a", "tree/x": "a" });
    await create(at("b.tuck"), { same: "1", differs: "b", "file/x": "b", tree: "b" });
    const inputs = [await opened(at("a.tuck")), await opened(at("b.tuck"))];
    const error = await mergeArchives(inputs, at("m.tuck"), { key, thin }).catch((thrown) => thrown);
    expect([error instanceof MergeConflictError, error.paths, existsSync(at("m.tuck"))]).toEqual([
      true,
      ["differs", "file/x", "tree"],
      false,
    ]);
    expect(await mergeArchives(inputs, at("m.tuck"), { key, thin, prefer: "last" })).toMatchObject({
      conflicts: ["differs", "file", "tree/x"],
    });
    await expectHolds(at("m.tuck"), { same: "1", differs: "b", "file/x": "b", tree: "b" });
  });

  test("keeps the hard links of different inputs apart", async () => {
    const at = scratch();
    for (const name of ["a", "b"]) {
      const writer = await createArchive(at(name), { key });
      await Promise.all([
        writer.add(`${name}1`, "x", { linkGroup: 1 }),
        writer.add(`${name}2`, "x", { linkGroup: 1 }),
        writer.finish(),
      ]);
    }
    await mergeArchives([await opened(at("a")), await opened(at("b"))], at("m"), { key, thin });
    expect((await collect((await opened(at("m"))).entries())).map(({ linkGroup }) => linkGroup)).toEqual([1, 1, 2, 2]);
  });
});
