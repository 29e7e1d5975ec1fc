// The log, which puts every change to a repository in one order (REPOSITORY.md §5).
import { TuckboxError } from "@tuckbox/format";
import type { Blobs } from "./blobs.js";
import { about, hasCode, isLoss } from "./faults.js";
import { highestIn, namesIn, numbered, stemOf } from "./layout.js";
import { inParallel } from "./parallel.js";
import { readUnlisted } from "./unlisted.js";

/** A snapshot as the log lists it. */
export interface Listed {
  number: number;
  /** Its archive id, which names its blob, and its commit hash. */
  blob: string;
  hash: string;
  /** Milliseconds since 1970. */
  time: number;
  host: string;
  source: string;
  message: string;
  entries: number;
  bytes: number;
  /** How many of its files may exist nowhere else. */
  offloaded: number;
}

/** All that the log says at one record. Blobs go by their full names, and a volume's index shares its fate. */
export interface Checkpoint {
  /** The highest snapshot number given out. */
  count: number;
  snapshots: Listed[];
  /** Blobs that no snapshot uses, and the record since which backups have known not to start using them. */
  condemned: Record<string, number>;
  /** Blobs that may be deleted at any moment, now or later. */
  retired: string[];
}

interface Addition {
  snapshot: Listed;
  /** Condemned blobs that the snapshot uses after all. */
  revived: string[];
}

type LogRecord = { checkpoint: Checkpoint } | Addition;

/** A reader goes back at most so many records. */
const checkpointEvery = 32;

function withAddition(state: Checkpoint, { snapshot, revived }: Addition): Checkpoint {
  const condemned = { ...state.condemned };
  for (const name of revived) delete condemned[name];
  return { ...state, count: snapshot.number, snapshots: [...state.snapshots, snapshot], condemned };
}

/** One process's view of the log. */
export class Catalog {
  /** The number of the last record that has been read. */
  head = 0;
  state: Checkpoint = { count: 0, snapshots: [], condemned: {}, retired: [] };
  /** Every blob that was retired when this view was first read, or has been since. */
  readonly everRetired: Set<string> = new Set();
  /** Records that could not be read, and were made up for. */
  readonly damage: TuckboxError[] = [];
  readonly #blobs: Blobs;
  readonly #signal: AbortSignal | undefined;

  private constructor(blobs: Blobs, signal: AbortSignal | undefined) {
    this.#blobs = blobs;
    this.#signal = signal;
  }

  static async read(blobs: Blobs, signal?: AbortSignal): Promise<Catalog> {
    const catalog = new Catalog(blobs, signal);
    const head = await highestIn(blobs.store, "log", signal);
    if (head === 0 && (await namesIn(blobs.store, "snapshots", signal)).length > 0) {
      // The log is begun before any snapshot is sent, so either that has just happened, or the log is lost.
      if ((await highestIn(blobs.store, "log", signal)) > 0) return Catalog.read(blobs, signal);
      await catalog.#apply([new TuckboxError("ERR_MISSING", "the repository's log is missing")], 0);
      return catalog;
    }
    const records: (LogRecord | TuckboxError)[] = [];
    const isComplete = (): boolean => records.length === head || records.some((record) => "checkpoint" in record);
    while (!isComplete()) {
      const last = head - records.length;
      records.unshift(...(await catalog.#fetch(Math.max(1, last - 7), last)));
    }
    const start = Math.max(
      0,
      records.findLastIndex((record) => "checkpoint" in record),
    );
    await catalog.#apply(records.slice(start), head);
    return catalog;
  }

  /** Reads every record that has been added. */
  async refresh(): Promise<void> {
    const head = await highestIn(this.#blobs.store, "log", this.#signal);
    if (head > this.head) await this.#apply(await this.#fetch(this.head + 1, head), head);
  }

  #fetch(first: number, last: number): Promise<(LogRecord | TuckboxError)[]> {
    const names = Array.from({ length: last - first + 1 }, (_, index) => numbered("log", first + index));
    return inParallel(names, (name) =>
      this.#blobs.getDocument<LogRecord>(name, this.#signal).catch((error) => {
        if (isLoss(error)) return about(name, error);
        throw error;
      }),
    );
  }

  async #apply(records: (LogRecord | TuckboxError)[], head: number): Promise<void> {
    let lost = false;
    for (const record of records) {
      if (record instanceof Error) {
        this.damage.push(record);
        lost = true;
      } else this.#take(record);
    }
    this.head = head;
    if (lost) await this.#salvage();
  }

  #take(record: LogRecord): void {
    if ("checkpoint" in record) {
      this.state = record.checkpoint;
      for (const name of this.state.retired) this.everRetired.add(name);
    } else this.state = withAddition(this.state, record);
  }

  /** A lost record may have published any snapshot that is in the store, so all of them count, and nothing is condemned. */
  async #salvage(): Promise<void> {
    const { snapshots } = this.state;
    const names = await namesIn(this.#blobs.store, "snapshots", this.#signal);
    const present = new Set(names.map(stemOf));
    const listed = new Set(snapshots.map(({ blob }) => blob));
    const strays = names.filter((name) => !listed.has(stemOf(name)) && !this.everRetired.has(name));
    const { found } = await readUnlisted(this.#blobs, strays.map(stemOf), this.#signal);
    const taken = new Set(snapshots.map(({ number }) => number));
    let number = this.state.count;
    // Numbers that the lost records gave out are missing from the end, or just before the snapshots that followed.
    for (const snapshot of found) {
      const next = snapshots.find(({ time }) => time > snapshot.time);
      let free = next ? next.number : 0;
      while (taken.has(free)) free--;
      snapshot.number = free > 0 ? free : ++number;
      taken.add(snapshot.number);
    }
    const all = [...snapshots.filter(({ blob }) => present.has(blob)), ...found].sort((a, b) => a.number - b.number);
    this.state = { ...this.state, count: number, snapshots: all, condemned: {} };
  }

  /** Whether a backup that has not used a blob so far may start to. */
  isAvailable(name: string): boolean {
    return !(name in this.state.condemned) && !this.everRetired.has(name);
  }

  /** Writes the next record. If another process has, this reads what is new and gives false: decide again. */
  async #append(record: LogRecord): Promise<boolean> {
    try {
      await this.#blobs.putDocument(numbered("log", this.head + 1), record, this.#signal);
    } catch (error) {
      if (!hasCode(error, "ERR_EXISTS")) throw error;
      const head = Math.max(this.head + 1, await highestIn(this.#blobs.store, "log", this.#signal));
      await this.#apply(await this.#fetch(this.head + 1, head), head);
      return false;
    }
    this.head++;
    this.#take(record);
    return true;
  }

  /** Sees to it that the log has a first record. */
  async begin(): Promise<void> {
    if (this.head === 0) await this.tryCheckpoint(this.state);
  }

  tryCheckpoint(checkpoint: Checkpoint): Promise<boolean> {
    return this.#append({ checkpoint });
  }

  /** `uses` names the snapshot's blob and its volumes. Gives the snapshot with its number, unless another process was quicker. */
  async tryPublish(unnumbered: Omit<Listed, "number">, uses: readonly string[]): Promise<Listed | undefined> {
    const snapshot = { number: this.state.count + 1, ...unnumbered };
    const addition = { snapshot, revived: uses.filter((name) => name in this.state.condemned) };
    const isDue = (this.head + 1) % checkpointEvery === 0 || this.damage.length > 0;
    const record = isDue ? { checkpoint: withAddition(this.state, addition) } : addition;
    return (await this.#append(record)) ? snapshot : undefined;
  }
}
