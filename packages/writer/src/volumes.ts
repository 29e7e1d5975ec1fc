import { UsageError } from "@tuckbox/format";
import {
  Encoder,
  isValidVolumeName,
  numberToKey,
  toHex,
  type VolumeRecord,
  writeVolumeRecord,
} from "@tuckbox/format/internal";
import type { Snapshot } from "@tuckbox/reader/internal";
import type { Change } from "./tree.js";

/** The last component of a path or URL, if it will do as a volume's name. */
function nameOf({ name, remote, sibling }: Snapshot["log"]["source"]): string {
  const last = sibling ? name.slice(Math.max(name.lastIndexOf("/"), name.lastIndexOf("\\")) + 1) : "";
  try {
    const decoded = remote && /^https?:/.test(name) ? decodeURIComponent(last) : last;
    return isValidVolumeName(decoded) && !/\p{Surrogate}/u.test(decoded) ? decoded : "";
  } catch {
    return "";
  }
}

/** The volume table of a commit in the making. */
export class VolumeTable {
  readonly #added = new Map<number, VolumeRecord>();
  readonly #numbers = new Map<string, number>();
  readonly #encrypted: boolean;
  #next = 1;

  constructor(encrypted: boolean) {
    this.#encrypted = encrypted;
  }

  get isChanged(): boolean {
    return this.#added.size > 0;
  }

  /** Takes note of a volume that the last commit lists. */
  know(number: number, record: VolumeRecord): void {
    this.#numbers.set(toHex(record.archiveId) + toHex(record.commit.hash), number);
    this.#next = Math.max(this.#next, number + 1);
  }

  /** Lists a volume under a number of the caller's choosing. */
  set(number: number, record: VolumeRecord): void {
    this.know(number, record);
    this.#added.set(number, record);
  }

  #numberOf(record: VolumeRecord): number {
    const known = this.#numbers.get(toHex(record.archiveId) + toHex(record.commit.hash));
    if (known === undefined) this.set(this.#next, record);
    return known ?? this.#next - 1;
  }

  /** Lists an archive and all its volumes, and maps the numbers that they have there to those that they have here. */
  async adopt(parent: Snapshot): Promise<Map<number, number>> {
    const { header, source } = parent.log;
    if (parent.isRebuilt) {
      throw new UsageError(`${source.name} was salvaged, and cannot be a parent; merge it into a new archive first`);
    }
    if (header.cipher !== "none" && !this.#encrypted) throw unencryptedChild(source.name);
    const numbers = new Map([
      [0, this.#numberOf({ archiveId: header.archiveId, commit: parent.commit.frame, name: nameOf(source) })],
    ]);
    for await (const [number, record] of parent.volumeRecords()) numbers.set(number, this.#numberOf(record));
    return numbers;
  }

  changes(): Change[] {
    return [...this.#added]
      .sort(([a], [b]) => a - b)
      .map(([number, record]) => [numberToKey(number), writeVolumeRecord(new Encoder(), record).view()]);
  }
}

export function unencryptedChild(parent: string): UsageError {
  return new UsageError(`${parent} is encrypted, so an archive that builds on it must be encrypted too`);
}
