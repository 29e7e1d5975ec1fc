import type { SlotOptions } from "@tuckbox/crypto";
import { checkSlots, createSlots } from "@tuckbox/crypto/internal";
import { type TaskOptions, UsageError } from "@tuckbox/format";
import type { SlotInfo } from "@tuckbox/reader";
import { describeSlot, snapshotOf } from "@tuckbox/reader/internal";
import { replaceSink } from "#files";
import { Cleanup } from "./cleanup.js";
import { type ArchiveLocation, type ChangeOptions, openExisting } from "./existing.js";
import { sealHeader } from "./header.js";

export interface ChangeKeysOptions extends ChangeOptions, TaskOptions {
  /** Credentials that get a slot each. */
  add?: SlotOptions;
  /** The slots to drop, by their place in `header.slots`, from 0. */
  remove?: number[];
}

/**
 * Adds and removes key slots, and gives the slots that there are then. The file is copied behind a new header and
 * renamed into place; no block is encrypted again, and commit hashes, signatures and thin children stay valid. So
 * this does not revoke: who had a removed credential and a copy of the old header still has the master key.
 */
export function changeKeys(location: ArchiveLocation, options: ChangeKeysOptions): Promise<SlotInfo[]> {
  return Cleanup.after(async (cleanup) => {
    const { add = {}, remove = [], signal, onProgress } = options;
    const existing = await openExisting(location, options, cleanup);
    const { header, unlocked, source } = snapshotOf(existing.archive).log;
    if (header.cipher === "none")
      throw new UsageError("the archive is not encrypted, so it has no key slots; a vacuum can rekey it");
    const missing = remove.find((index) => !header.slots[index]);
    if (missing !== undefined) throw new UsageError(`there is no such slot; the archive has ${header.slots.length}`);
    const added = await createSlots(add, unlocked.masterKey);
    if (added.length + remove.length === 0) throw new UsageError("give a credential to add or a slot to remove");
    const slots = [...header.slots.filter((_, index) => !remove.includes(index)), ...added];
    if (slots.every(({ type }) => type === "unknown"))
      throw new UsageError("the last key slot cannot be removed; add another first");
    checkSlots(slots);

    const { copyWithHeader } = await import("@tuckbox/parity/internal");
    const sink = await existing.sink(replaceSink);
    cleanup.add(() => sink.abort());
    await copyWithHeader(source, header.bytes.length, sealHeader({ ...header, slots }, unlocked).bytes, sink, {
      signal,
      onProgress,
    });
    await sink.close();
    return slots.map(describeSlot);
  });
}
