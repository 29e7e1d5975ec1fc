// released/N holds what a release stored in format version N. Never change it: it has to open in every later release.
import * as fs from "node:fs";
import { join } from "node:path";
import { openRepository } from "@tuckbox/backup";
import { expect, onTestFinished, test } from "vitest";
import { key, scratch } from "./world.js";

async function released(version) {
  const root = scratch();
  fs.cpSync(new URL(`released/${version}`, import.meta.url), root, { recursive: true });
  const repository = await openRepository(join(root, "repository"), { key });
  onTestFinished(() => repository.close());
  return { repository, at: (path) => join(root, path), text: (path) => fs.readFileSync(join(root, path), "utf8") };
}

test("a repository of version 1 verifies, and each of its snapshots comes back", async () => {
  const { repository, at, text } = await released(1);
  expect(await repository.verify()).toMatchObject({ ok: true, snapshots: 2 });
  for (const number of [1, 2]) expect((await repository.restore(at(`${number}`), { at: number })).issues).toEqual([]);
  expect([text("1/a.txt"), text("2/a.txt"), fs.readlinkSync(at("2/link"))]).toEqual(["one\n", "two\n", "a.txt"]);
  expect(text("2/d/long.txt")).toBe("a line that repeats\n".repeat(30_000));
});

test("a pointer of version 1 still stands for its file in a new backup", async () => {
  const { repository, at, text } = await released(1);
  fs.mkdirSync(at("source"));
  fs.renameSync(at("a.txt.tuckptr"), at("source/moved.txt.tuckptr"));
  expect((await repository.backup(at("source"), { cacheDirectory: at("cache") })).issues).toEqual([]);
  expect((await repository.restore(at("out"), { at: 3 })).issues).toEqual([]);
  expect(text("out/moved.txt")).toBe("two\n");
});
