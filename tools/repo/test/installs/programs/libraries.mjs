// Takes `tree/` through the libraries to `out/tree/`, tries each codec and cipher, and prints the thread counts.
import assert from "node:assert/strict";
import { addPaths, extractArchive } from "@tuckbox/fs";
import { openArchive } from "@tuckbox/reader";
import { createArchive, MemorySink } from "@tuckbox/writer";

const password = "correct horse";
const writer = await createArchive("tree.tuck", { password, jobs: 2 });
await addPaths(writer, ["tree"]);
const packed = await writer.finish();
const archive = await openArchive("tree.tuck", { password });
const extracted = await extractArchive(archive, "out", { jobs: 2 });
await archive.close();

const [key, text] = [new Uint8Array(32).fill(1), "some text\n".repeat(10_000)];
for (const codec of ["zstd", "lz4", "deflate", "brotli", "snappy"]) {
  for (const cipher of ["aes-256-gcm", "chacha20-poly1305"]) {
    const sink = new MemorySink();
    const small = await createArchive(sink, { key, codec, cipher });
    await small.add("text", text);
    assert((await small.finish()).size < text.length / 4);
    const opened = await openArchive(sink.bytes(), { key });
    assert.equal(new TextDecoder().decode(await opened.read("text")), text);
    await opened.close();
  }
}
console.log(JSON.stringify([packed.threads, extracted.threads]));
