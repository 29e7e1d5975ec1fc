// An adapter around the test decoder. Each option switches a fault on.
import { writeFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { parseArgs } from "node:util";
import { FEATURES, loadVectors } from "@tuckbox/conformance";
import { openArchive } from "./archive.js";
import { layout, skippedRules } from "./fields.js";
import { sha256 } from "./log.js";

const text = { type: "string" };
const { values: faults } = parseArgs({
  options: {
    // The features to declare, and the rules not to check, with commas between them.
    features: text,
    skip: text,
    // Not to check the rule that each golden vector is about.
    "skip-own": { type: "boolean" },
    // The code to give for every error, and the code with which to refuse every archive.
    code: text,
    refuse: text,
    // A regular expression to replace in every answer, and its replacement.
    replace: text,
    with: text,
    // The name of an archive on which to exit, or never to answer.
    crash: text,
    hang: text,
    "other-seed": { type: "boolean" },
  },
});
for (const rule of faults.skip?.split(",") ?? []) skippedRules.add(rule);
const golden = faults["skip-own"] && (await loadVectors());
const features =
  faults.features?.split(",").filter(Boolean) ?? FEATURES.filter((name) => !/^(age|lz4|snappy)/.test(name));

const bytes = (hex) => hex && Buffer.from(hex, "hex");
const show = (value) => (Buffer.isBuffer(value) ? value.toString("hex") : value);
const line = (verb, words, attributes = []) =>
  [
    verb,
    ...Object.entries(words).flatMap(([name, value]) => (value === undefined ? [] : `${name}=${show(value)}`)),
    ...attributes.map(({ name, pair }) => `attribute=${show(name)}:${pair[0]}:${show(pair[1])}`),
  ].join(" ");
const content = (data) => [line("content", { size: data.length, sha256: sha256(data) })];
const numbers = (words, ...names) =>
  Object.fromEntries(names.filter((name) => name in words).map((name) => [name, Number(words[name])]));

function attribute(word) {
  const [name, type, value] = word.split(":");
  return { name, type, value: type === "boolean" ? value === "1" : value };
}

function slot(word) {
  const [type, secret, ...costs] = word.split(":");
  const [first, passes, lanes] = costs.map(Number);
  return { type, key: secret, password: secret, rounds: first, memory: first, passes, lanes };
}

let archive;
let input;
const requests = {
  features: () => features.map((name) => line("feature", { name })),
  async open(words, all) {
    const file = bytes(words.file).toString();
    if (file.endsWith(`/${faults.crash}.tuck`)) {
      console.error("out of \x1b[31mcheese");
      process.exit(3);
    }
    if (file.endsWith(`/${faults.hang}.tuck`)) await new Promise(() => setInterval(() => {}, 1000));
    if (faults["skip-own"]) {
      skippedRules.clear();
      skippedRules.add(golden.find((vector) => vector.file === file).rules.at(-1));
    }
    if (faults.refuse) throw Object.assign(new Error("no"), { code: faults.refuse });
    const limits = Object.fromEntries(all("limit").map((word) => [word.split(":")[0], Number(word.split(":")[1])]));
    archive = openArchive(file, {
      ...Object.fromEntries(["key", "password", "signer", "volume"].map((name) => [name, all(name).map(bytes)])),
      ...numbers(words, "commit"),
      expectCommit: bytes(words.expectCommit),
      limits: { ...layout.limits, ...limits },
    });
  },
  list: () =>
    archive
      .entries()
      .map(({ key, type, attributes, fields: _, extents: _1, extentCount: _2, extentTable: _3, ...rest }) =>
        line("entry", { path: key, type: Object.keys(layout.enums.entryType)[type - 1], ...rest }, attributes),
      ),
  read: ({ path }) => content(archive.read(archive.find(bytes(path)))),
  range: ({ path, offset, length }) =>
    content(archive.range(archive.find(bytes(path)), Number(offset), Number(length))),
  info() {
    const { number, hash, time, message, metadata } = archive.commit;
    return [line("commit", { number, hash, time, message }, metadata)];
  },
  tail: () => [line("tail", { length: archive.tail })],
  verify: () => archive.verify(),
  close() {
    archive = undefined;
  },
  create(words, all) {
    input = { ...words, ...numbers(words, "blockSize", "chunkSize", "pageSize"), pad: words.pad === "1", entries: [] };
    Object.assign(input, { metadata: all("attribute").map(attribute), slots: all("slot").map(slot) });
    if (faults["other-seed"]) input.seed += "00";
  },
  add({ attribute: _, ...words }, all) {
    const attributes = all("attribute").map(attribute);
    input.entries.push({ ...words, ...numbers(words, "mode", "uid", "gid", "linkGroup", "flags"), attributes });
  },
  async finish() {
    const { writeCanonical } = await import("@tuckbox/vectors");
    writeFileSync(bytes(input.file), writeCanonical(input));
  },
};

for await (const request of createInterface({ input: process.stdin })) {
  const [verb, ...rest] = request.split(" ");
  const pairs = rest.map((word) => word.split("="));
  const all = (wanted) => pairs.filter(([name]) => name === wanted).map(([, value]) => value);
  let answer;
  try {
    answer = [...((await requests[verb](Object.fromEntries(pairs), all)) ?? []), "ok"].join("\n");
  } catch (error) {
    answer = `error ${faults.code ?? error.code} ${error.message}`;
  }
  console.log(faults.replace ? answer.replace(new RegExp(faults.replace, "gm"), faults.with ?? "") : answer);
}
