import { openArchive } from "@tuckbox/reader";
import { createArchive } from "@tuckbox/writer";

const password = "correct horse";

await using writer = await createArchive("assets.tuck", { password });
await writer.add("config.json", '{"volume": 7}');
await writer.add("video.mp4", new Uint8Array(8192).fill(9));
await writer.finish();

await using archive = await openArchive("assets.tuck", { password });
const bytes: Uint8Array = await archive.read("video.mp4", { offset: 4096, length: 512 });
for await (const entry of archive.entries()) console.log(entry.path, String(entry.size));
console.log(bytes.length.toString(), bytes[0].toString());

// @ts-expect-error A key is bytes. This fails if the types have decayed to `any`.
export const wrong = () => openArchive("assets.tuck", { key: 7 });
