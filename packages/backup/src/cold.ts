import { type EntryRecord, hole } from "@tuckbox/format/internal";
import type { Snapshot } from "@tuckbox/reader/internal";
import type { BlobInfo, RehydratePriority } from "@tuckbox/storage";
import type { Blobs } from "./blobs.js";
import { idOf, named } from "./layout.js";
import { inParallel } from "./parallel.js";

/** So many volumes, of this size together. */
export interface VolumeTotal {
  volumes: number;
  bytes: number;
}

export async function volumesOf(snapshot: Snapshot, record: EntryRecord): Promise<number[]> {
  return (await snapshot.allExtents(record)).map(({ volume }) => volume).filter((volume) => volume !== hole);
}

/** Knows which volumes are not online, and which of those a restore is waiting for. */
export class ColdVolumes {
  readonly #blobs: Blobs;
  readonly #signal: AbortSignal | undefined;
  readonly #needed = new Map<string, BlobInfo>();

  constructor(blobs: Blobs, signal: AbortSignal | undefined) {
    this.#blobs = blobs;
    this.#signal = signal;
  }

  /** Asks about some volumes of a snapshot, or all, and gives those that are not online by their numbers. */
  async among(snapshot: Snapshot, numbers: ReadonlySet<number> | undefined): Promise<Map<number, BlobInfo>> {
    const asked: [number, string][] = [];
    for await (const [number, record] of snapshot.volumeRecords()) {
      if (numbers?.has(number) ?? true) asked.push([number, named("data", idOf(record))]);
    }
    const cold = new Map<number, BlobInfo>();
    await inParallel(asked, async ([number, name]) => {
      const info = await this.#blobs.store.status(name, { signal: this.#signal });
      if (info && info.state !== "online") cold.set(number, info);
    });
    return cold;
  }

  need(info: BlobInfo): void {
    this.#needed.set(info.name, info);
  }

  total(state: BlobInfo["state"]): VolumeTotal {
    const found = [...this.#needed.values()].filter((info) => info.state === state);
    return { volumes: found.length, bytes: found.reduce((sum, { size }) => sum + size, 0) };
  }

  /** Orders the needed volumes that nobody has ordered yet. Some may be online at once. */
  async wake(priority: RehydratePriority): Promise<VolumeTotal> {
    const ordered = this.total("offline");
    const offline = [...this.#needed.values()].filter(({ state }) => state === "offline");
    await inParallel(offline, async (info) => {
      info.state = await this.#blobs.store.rehydrate(info.name, priority, { signal: this.#signal });
    });
    return ordered;
  }

  /** As last seen. */
  isOnline({ name }: BlobInfo): boolean {
    return this.#needed.get(name)?.state === "online";
  }
}
