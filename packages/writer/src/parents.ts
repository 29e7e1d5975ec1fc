import { type CipherName, StorageError, UsageError } from "@tuckbox/format";
import { toHex } from "@tuckbox/format/internal";
import { type OpenOptions, openArchive, readHeader } from "@tuckbox/reader";
import { Archive as OpenedArchive, type Snapshot, snapshotOf } from "@tuckbox/reader/internal";
import type { Sink, SinkTarget } from "@tuckbox/storage";
import { isSameFile } from "#files";
import type { Cleanup } from "./cleanup.js";
import type { CreateOptions } from "./create.js";
import { unencryptedChild } from "./volumes.js";

export async function openParents(options: CreateOptions, cipher: CipherName, cleanup: Cleanup): Promise<Snapshot[]> {
  const inputs = [options.base ?? []].flat();
  const volumes = inputs.filter((input) => !(input instanceof OpenedArchive)) as OpenOptions["volumes"];
  const parents: Snapshot[] = [];
  for (const input of inputs) {
    if (input instanceof OpenedArchive) {
      parents.push(snapshotOf(input));
      continue;
    }
    const { key, password, signal } = options;
    if (cipher === "none" && (await readHeader(input, { signal })).cipher !== "none")
      throw unencryptedChild("the parent");
    // With credentials an unencrypted parent is refused: anyone could have put it there, with false chunk hashes.
    const parent = await openArchive(input, { key, password, volumes, signal });
    cleanup.add(() => parent.close());
    parents.push(snapshotOf(parent));
  }
  return parents;
}

/** A thin archive that took its parent's place would have lost the content that it leaves out. */
export async function refuseToReplace(target: SinkTarget, sink: Sink, parent: Snapshot): Promise<void> {
  const sources = [parent.log.source];
  for await (const [, record] of parent.volumeRecords()) sources.push((await parent.volumes.open(record)).log.source);
  for (const { name } of sources) {
    if (name === String(target) || sink.paths?.some((path) => isSameFile(path, name))) {
      throw new UsageError(`${name} cannot be replaced by an archive that builds on it; write to another name`);
    }
  }
}

/** A vacuum cannot see a child that is still being written, so the child looks whether its local parent has had one. */
export async function checkStillThere({ log: { source, header } }: Snapshot): Promise<void> {
  // A parent that has only been moved is as good as before.
  const now = source.siblingNames && (await readHeader(source.name).catch(() => undefined));
  if (!now || now.id === toHex(header.archiveId)) return;
  throw new StorageError(
    "ERR_CHANGED",
    `${source.name} was vacuumed or replaced while an archive was built on it; try again`,
  );
}
