import { existsSync, readFileSync } from "node:fs";
import { createArchive } from "@tuckbox/writer";
import { tinyContent, tinyPath } from "./inputs.js";
import type { Workspace } from "./measure.js";

/** Makes an archive of 1,000,000 entries, with the metadata that files have, unless the workspace has it. */
export async function millionArchive(space: Workspace): Promise<string> {
  const name = "million.tuck";
  if (existsSync(space.path(name))) return name;
  const writer = await createArchive(space.path(name), { key: readFileSync(space.path("key")) });
  for (let i = 0; i < 1_000_000; i++) {
    const mtimeNs = 1_700_000_000_000_000_000n + 1_234_567n * BigInt(i);
    await writer.add(tinyPath(i), tinyContent(i), {
      mode: 0o644,
      uid: 1000,
      gid: 1000,
      mtimeNs,
      changeStamp: { ctimeNs: mtimeNs, inode: BigInt(i) },
    });
  }
  await writer.finish();
  return name;
}
