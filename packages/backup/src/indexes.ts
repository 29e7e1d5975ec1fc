// A volume's index: a thin archive that lists its chunks and stays online (REPOSITORY.md §4).
import { FormatError } from "@tuckbox/format";
import type { VolumeRecord } from "@tuckbox/format/internal";
import { snapshotOf } from "@tuckbox/reader/internal";
import { MemorySink } from "@tuckbox/storage";
import type { Blobs } from "./blobs.js";
import { ChunkList } from "./chunk-list.js";
import { idOf, named } from "./layout.js";

export interface Index {
  record: VolumeRecord;
  chunks: ChunkList;
}

export async function putIndex(blobs: Blobs, { record, chunks }: Index, signal?: AbortSignal): Promise<number> {
  const sink = new MemorySink();
  const session = await blobs.startArchive(sink, { jobs: 1, level: 1 });
  session.draft.volumes.set(1, record);
  await chunks.writeTo(session);
  const { size } = await session.finish();
  await blobs.store.put(named("index", idOf(record)), sink.bytes(), { signal });
  return size;
}

export async function getIndex(blobs: Blobs, id: string, signal?: AbortSignal): Promise<Index> {
  await using archive = await blobs.openArchive(await blobs.store.get(named("index", id), { signal }), { jobs: 1 });
  const record: VolumeRecord | undefined = (await snapshotOf(archive).volumeRecords().next()).value?.[1];
  if (!record || idOf(record) !== id) throw new FormatError("it is not the index of the volume that it is named for");
  return { record, chunks: await ChunkList.readFrom(archive) };
}
