// Verifies `tree.tuck`, writes its files to `out/`, and prints how many threads worked.
import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { openArchive, verifyArchive } from "@tuckbox/reader";

const threads = new Set(["main"]);
process.on("worker", (worker) => worker.on("message", () => threads.add(worker)));

const archive = await openArchive("tree.tuck", { password: "correct horse", jobs: 2 });
assert((await verifyArchive(archive)).ok);
for await (const { path, type } of archive.entries()) {
  if (type === "directory") mkdirSync(`out/${path}`, { recursive: true });
  else writeFileSync(`out/${path}`, await archive.read(path));
}
await archive.close();
console.log(JSON.stringify([threads.size]));
