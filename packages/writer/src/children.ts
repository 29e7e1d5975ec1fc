import { sha256 } from "@tuckbox/crypto/internal";
import { TuckboxError } from "@tuckbox/format";
import { equalBytes, type Reference } from "@tuckbox/format/internal";
import { openArchive, readHeader } from "@tuckbox/reader";
import { type Snapshot, snapshotOf } from "@tuckbox/reader/internal";
import type { Source } from "@tuckbox/storage";
import { Cleanup } from "./cleanup.js";
import type { ChangeOptions } from "./existing.js";

/** The archives in the same directory that list this one as a volume, and those that these credentials do not open. */
export async function childrenBeside(
  { log: { source, header } }: Snapshot,
  { key, password, identity, signal }: ChangeOptions,
): Promise<{ children: string[]; unchecked: string[] }> {
  const children: string[] = [];
  const unchecked: string[] = [];
  for (const name of (await source.siblingNames?.().catch(() => [])) ?? []) {
    if (!name.endsWith(".tuck")) continue;
    await Cleanup.after(async (cleanup) => {
      const sibling = await source.sibling?.(name);
      if (!sibling) return;
      cleanup.add(() => sibling.close?.());
      const encrypted = (await readHeader(sibling)).cipher !== "none";
      const archive = await openArchive(sibling, encrypted ? { key, password, identity, signal } : { signal });
      cleanup.add(() => archive.close());
      for await (const [, volume] of snapshotOf(archive).volumeRecords()) {
        if (!equalBytes(volume.archiveId, header.archiveId)) continue;
        // Reproducible archives share an id, so the pinned commit must be here too.
        if (await hasFrame(source, header.bytes.length, volume.commit)) return void children.push(name);
      }
    }).catch((error) => {
      if (!(error instanceof TuckboxError)) throw error;
      unchecked.push(name);
    });
  }
  return { children, unchecked };
}

async function hasFrame(source: Source, start: number, { offset, length, hash }: Reference): Promise<boolean> {
  return (
    length <= 2 ** 25 &&
    start + offset + length <= source.size &&
    equalBytes(sha256(await source.read(start + offset, length)), hash)
  );
}
