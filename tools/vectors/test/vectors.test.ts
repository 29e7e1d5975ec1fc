import { spawnSync } from "node:child_process";
import {
  appendFileSync,
  cpSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { writeCanonical } from "@tuckbox/vectors";
import { Decrypter } from "age-encryption";
import { expect, onTestFinished, test } from "vitest";

const top = fileURLToPath(new URL("../../../", import.meta.url));
const read = (path) => readFileSync(join(top, path));
const { vectors } = JSON.parse(read("golden-vectors/manifest.json").toString());
const layout = JSON.parse(read("spec/layout.json").toString());
const rules = [
  ...read("spec/FORMAT.md")
    .toString()
    .matchAll(/^\| *([A-Z]\d+) *\|.*\|([^|]*)\|$/gm),
].map(([, id, error]) => ({
  id,
  error: /ERR_\w+/.exec(error)?.[0],
}));

function check(...options) {
  return spawnSync(process.execPath, [join(top, "tools/vectors/dist/main.js"), "--check", ...options], {
    encoding: "utf8",
  });
}

test("the vectors and EXAMPLE.md are what the generator makes", () => {
  expect(check()).toMatchObject({ status: 0, stderr: "" });
});

test("--check names changed, missing and stray files, and mends none", () => {
  const copy = mkdtempSync(join(tmpdir(), "tuckbox-vectors-"));
  onTestFinished(() => rmSync(copy, { recursive: true }));
  for (const name of ["golden-vectors", "spec"]) cpSync(join(top, name), join(copy, name), { recursive: true });
  appendFileSync(join(copy, "spec/EXAMPLE.md"), "x");
  writeFileSync(join(copy, "golden-vectors/valid/holes.tuck"), read("golden-vectors/valid/holes.tuck").reverse());
  rmSync(join(copy, "golden-vectors/invalid/wrong-key.tuck"));
  writeFileSync(join(copy, "golden-vectors/valid/old.tuck"), "old");

  const { status, stderr } = check("--root", copy);
  expect(stderr.split("\n").slice(0, -2)).toEqual([
    "changed: spec/EXAMPLE.md",
    "missing: golden-vectors/invalid/wrong-key.tuck",
    "changed: golden-vectors/valid/holes.tuck",
    "stray: golden-vectors/valid/old.tuck",
  ]);
  expect(status).toBe(1);
  expect(readFileSync(join(copy, "golden-vectors/valid/old.tuck"), "utf8")).toBe("old");
});

test("each rule of FORMAT.md has a vector: an invalid one with its code, or a valid one if it has no code", () => {
  expect(rules.length).toBeGreaterThanOrEqual(100);
  const uncovered = rules.filter(
    ({ id, error }) => !vectors.some((vector) => vector.rules.includes(id) && vector.error === error),
  );
  expect(uncovered).toEqual([]);
});

test("no MUST binds a reader outside the rule tables", () => {
  const reading = read("spec/FORMAT.md")
    .toString()
    .replace(/^.*?## 1\. /s, "")
    .replace(/## \d+\. Writing.*?\n## /s, "");
  expect(reading.split("\n").filter((line) => line.includes("MUST") && !line.startsWith("| rule "))).toEqual([]);
});

test("every error code is expected somewhere, and no other", () => {
  expect(new Set(vectors.flatMap(({ error }) => error ?? []))).toEqual(new Set(layout.errors));
});

test("there are at least 240 vectors, most of them invalid, in under 5 MB", () => {
  expect(vectors.length).toBeGreaterThanOrEqual(240);
  expect(vectors.filter(({ error }) => error).length).toBeGreaterThan(vectors.length / 2);
  const directory = join(top, "golden-vectors");
  const sizes = readdirSync(directory, { recursive: true }).map((name) => statSync(join(directory, name)).size);
  expect(sizes.reduce((sum, size) => sum + size)).toBeLessThan(5e6);
});

test("the manifest holds all that is needed to write each canonical vector, in any order of entries", () => {
  const canonical = vectors.filter(({ write }) => write);
  expect(canonical.length).toBeGreaterThan(10);
  for (const { id, file, write } of canonical) {
    const bytes = writeCanonical({ ...write, entries: write.entries.toReversed() });
    expect(read(`golden-vectors/${file}`).equals(bytes), id).toBe(true);
  }
});

test("age opens a slot to the master key in just the vectors that say so", async () => {
  const withIdentities = vectors.filter(({ open }) => open.identities);
  expect(withIdentities.length).toBeGreaterThan(5);
  for (const { id, file, open, error, intermediates } of withIdentities) {
    const bytes = read(`golden-vectors/${file}`);
    const decrypter = new Decrypter();
    for (const identity of open.identities) decrypter.addIdentity(Buffer.from(identity, "hex").toString());
    const opened = [];
    for (let at = 76; at < bytes.readUInt32LE(68) - 36; at += 5 + bytes.readUInt32LE(at + 1)) {
      const body = bytes.subarray(at + 5, at + 5 + bytes.readUInt32LE(at + 1));
      opened.push(Buffer.from(await decrypter.decrypt(body).catch(() => [])).toString("hex"));
    }
    expect(opened.includes(intermediates.masterKey), id).toBe(!error);
  }
});

test("the generator imports none of the project's packages", () => {
  const source = join(top, "tools/vectors/src");
  const files = readdirSync(source, { recursive: true }).filter((name) => name.endsWith(".ts"));
  expect(files).toContain("log.ts");
  expect(files.filter((name) => /@tuckbox\/|packages\//.test(readFileSync(join(source, name), "utf8")))).toEqual([]);
});
