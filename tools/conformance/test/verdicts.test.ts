import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Adapter, ConformanceError, FEATURES, loadVectors, runVectors, type WriteInput } from "@tuckbox/conformance";
import { expectedSteps, writeCanonical } from "@tuckbox/vectors";
import { expect, onTestFinished, test } from "vitest";
import { decoder, scratch } from "./running.js";

const vectors = await loadVectors();
const named = (...ids: string[]) => vectors.filter(({ id }) => ids.includes(id));

async function start(command: string[], options = {}) {
  const adapter = await Adapter.start(command, options);
  onTestFinished(() => adapter.close());
  return adapter;
}

async function failures(faults: string[], chosen: typeof vectors, options = {}) {
  const report = await runVectors(await start(decoder(...faults), options), chosen);
  const failed = report.results.filter(({ status }) => status === "fail");
  expect(report.ok).toBe(failed.length === 0);
  return Object.fromEntries(failed.map(({ id, message }) => [id, message]));
}

test("a sound decoder passes, and each invalid vector trips the very rule that it names", async () => {
  // The test decoder's error messages are rule ids.
  const tripped = new Map<string, string>();
  let file = "";
  const trace = (line: string) => {
    if (line.startsWith("> open")) file = Buffer.from(/ file=(\w+)/.exec(line)?.[1] ?? "", "hex").toString();
    if (line.startsWith("< error")) tripped.set(file, line.split(" ")[3]);
  };
  const report = await runVectors(await start(decoder(), { trace }), vectors);
  expect(report.results.filter(({ status }) => status === "fail")).toEqual([]);
  expect(report.ok).toBe(true);

  const unsupported = report.results.filter(({ status }) => status === "unsupported").map(({ id }) => id);
  expect(unsupported).toEqual(
    vectors.filter(({ features }) => /age|lz4|snappy/.test(features.join())).map(({ id }) => id),
  );
  for (const { id, file, rules } of vectors.filter(({ id, error }) => error && !unsupported.includes(id))) {
    expect(rules, id).toContain(tripped.get(file));
  }
  for (const [name, { declared, pass, unsupported }] of Object.entries(report.features)) {
    expect(declared ? pass : unsupported, name).toBeGreaterThan(0);
  }
});

test("a decoder that skips authentication fails", async () => {
  const rules = ["K8", "C4", "B3", "F2", "C12"];
  const chosen = vectors.filter((vector) => vector.error && rules.includes(vector.rules[0]));
  const failed = await failures(["--skip", rules.join()], chosen);
  expect(Object.keys(failed)).toEqual(chosen.map(({ id }) => id));
  for (const id of ["header-mac", "commit-mac", "data-ciphertext", "plain-data-damaged", "signature-bit-flip"]) {
    expect(failed[id]).toMatch(/^expected ERR_\w+, but the archive was accepted$/);
  }
});

test("a decoder that leaves out any one rule fails a vector for that rule", async () => {
  const invalid = vectors.filter(({ error }) => error);
  const failed = await failures(["--skip-own"], invalid);
  const caught = new Set(invalid.filter(({ id }) => id in failed).flatMap(({ rules }) => rules));
  const missed = new Set(invalid.flatMap(({ rules }) => rules).filter((rule) => !caught.has(rule)));
  expect([...missed]).toEqual([]);
});

test("a decoder that gives the wrong error code fails", async () => {
  const chosen = named("example", "path-dot-dot", "wrong-key", "sha256-wrong", "lookup-in-empty");
  expect(await failures(["--code", "ERR_FORMAT"], chosen)).toEqual({
    "wrong-key": "open: expected ERR_ENCRYPTION, got ERR_FORMAT (K7)",
    "lookup-in-empty": 'read "a": expected ERR_NOT_FOUND, got ERR_FORMAT (N13)',
    "sha256-wrong": 'read "a": expected ERR_CHECKSUM, got ERR_FORMAT (N12)',
  });
});

test("a decoder that refuses everything fails every valid vector", async () => {
  const failed = await failures(
    ["--refuse", "ERR_FORMAT", "--features", FEATURES.filter((name) => name !== "write").join()],
    vectors,
  );
  expect(Object.keys(failed)).toEqual(vectors.filter(({ error }) => error !== "ERR_FORMAT").map(({ id }) => id));
});

test("a decoder that declares nothing is still held to the core", async () => {
  const failed = await failures(["--refuse", "ERR_UNSUPPORTED", "--features", ""], vectors);
  expect(failed["canonical-plain"]).toBe("open: expected ok, got ERR_UNSUPPORTED (no)");
});

test.each([
  ["a wrong field", " mode=420", " mode=493", 'list: entry "hello.txt": expected mode=420, got mode=493'],
  ["a field left out", " mode=420", "", "expected mode=420, got no mode"],
  ["a field too many", " mode=420", " mode=420 uid=0", "expected no uid, got uid=0"],
  ["a missing entry", "^entry.*\\n", "", "got no more lines"],
  ["an entry too many", "^entry.*\\n", "$&$&", "did not expect"],
  ["wrong content", "(^content size=14 sha256=).", "$10", 'read "hello.txt": expected sha256=d9'],
  ["a short range", "^content size=5", "content size=4", 'range "hello.txt" at 5 for 5: expected size=5'],
  ["a wrong commit", "number=1", "number=2", "info: expected number=1"],
  ["a wrong tail", "length=0", "length=1", "tail: expected length=0"],
  ["a log line among the answers", "^tail", "hello\ntail", "not in the protocol"],
])("%s fails the vector", async (_, pattern, replacement, message) => {
  const failed = await failures(["--replace", pattern, "--with", replacement], named("example"));
  expect(failed.example).toContain(message);
});

test("fields and steps of undeclared features may be left out, but not be wrong", async () => {
  const small = ["--features", "aes-256-gcm,key", "--replace"];
  expect(await failures([...small, " (mode|mtime)=\\S+|^(tail|commit).*"], named("example"))).toEqual({});
  expect(await failures([...small, "mode=420", "--with", "mode=0"], named("example"))).toHaveProperty("example");
  expect(await failures([...small, " sha256=\\S+"], named("example"))).toHaveProperty("example");
});

test("a writer whose bytes differ fails, and is told where", async () => {
  expect(await failures(["--other-seed"], named("example"))).toEqual({
    "example:write": expect.stringContaining("differs at byte 20"),
  });
});

test("a crash or a hang fails one vector, and the rest get a new adapter", async () => {
  const chosen = named("header-crc", "wrong-key", "path-dot", "holes");
  expect(await failures(["--crash", "header-crc", "--hang", "path-dot"], chosen, { timeout: 3000 })).toEqual({
    "header-crc": "open: the adapter exited with status 3; its last output: out of \\u{1b}[31mcheese",
    "path-dot": expect.stringContaining("did not answer open within 3 s"),
  });
});

test("the client has one implementation read what another wrote, with a codec", async () => {
  const adapter = await start(decoder());
  const input = { ...(named("canonical-aes")[0].write as WriteInput), codec: "zstd" };
  const file = join(scratch(), "a.tuck");
  writeFileSync(file, await adapter.write(input));
  expect(readFileSync(file).equals(writeCanonical(input))).toBe(true);
  expect(readFileSync(file).length).toBeLessThan(writeCanonical({ ...input, codec: "none" }).length);

  const reading = { file, open: named("canonical-aes")[0].open, steps: expectedSteps(input) };
  await adapter.check(reading);
  const other = expectedSteps({ ...input, entries: input.entries.slice(1) });
  await expect(adapter.check({ ...reading, steps: other })).rejects.toThrow(ConformanceError);
});

test("the features are those of CONFORMANCE.md, and the vectors use no others", () => {
  const page = readFileSync(new URL("../../../spec/CONFORMANCE.md", import.meta.url), "utf8");
  const table = page.split("<!-- features -->")[1].split("\n\n")[0];
  const listed = [...table.matchAll(/^\| (`[^|]*)\|/gm)].flatMap((row) => row[1].match(/[\w-]+/g));
  expect(listed).toEqual(FEATURES);
  expect(vectors.flatMap(({ features }) => features).filter((name) => !FEATURES.includes(name))).toEqual([]);
});
