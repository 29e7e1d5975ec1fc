import type { Archive, Entry } from "@tuckbox/reader";
import { failureOf, type Notify } from "./messages.js";
import { giveWay, overdue, sparingly } from "./pace.js";

/** A line of the tree, or of the search results. */
export interface Row {
  path: string;
  type: Entry["type"];
  size: number;
  /** 1 at the top. */
  level: number;
  open?: boolean;
  loading?: boolean;
}

/** Some rows out of `count`. */
export interface Rows {
  count: number;
  rows: Row[];
  /** More are to come. */
  loading: boolean;
}

interface Contents {
  directories: Row[];
  others: Row[];
  /** Settles once all of it is read. */
  read?: Promise<void>;
}

/** The tree as it is shown: the rows of the open directories. A directory is read when it is first opened. */
export class Outline {
  readonly #archive: Archive;
  readonly #opened: Set<string>;
  readonly #notify: Notify;
  readonly #signal: AbortSignal;
  readonly #top: Row = { path: "", type: "directory", size: 0, level: 0 };
  readonly #contents = new Map<Row, Contents>();
  #flat: Row[] | undefined;

  /** `opened` holds the paths of the open directories, and outlives a change of commit. */
  constructor(archive: Archive, opened: Set<string>, notify: Notify, signal: AbortSignal) {
    this.#opened = opened;
    this.#archive = archive;
    this.#notify = notify;
    this.#signal = signal;
    this.#open(this.#top);
  }

  #open(directory: Row): Contents {
    directory.open = true;
    this.#opened.add(directory.path);
    this.#flat = undefined;
    const contents = this.#contents.get(directory) ?? { directories: [], others: [] };
    this.#contents.set(directory, contents);
    contents.read ??= this.#read(directory, contents);
    return contents;
  }

  async #read(directory: Row, contents: Contents): Promise<void> {
    const changed = (error?: unknown): void => {
      this.#flat = undefined;
      if (!this.#signal.aborted) this.#notify({ about: "outline", failure: error ? failureOf(error) : undefined });
    };
    const progress = sparingly(changed);
    Object.assign(contents, { directories: [], others: [] });
    directory.loading = true;
    let failure: unknown;
    try {
      for await (const { path, type, entry } of this.#archive.list(directory.path, { signal: this.#signal })) {
        const row = { path, type, size: entry?.size ?? 0, level: directory.level + 1 };
        const count = (type === "directory" ? contents.directories : contents.others).push(row);
        if (type === "directory" && this.#opened.has(path)) this.#open(row);
        if (count % 256 > 0 || !overdue()) continue;
        progress();
        await giveWay();
      }
    } catch (error) {
      // Opening the directory again tries again.
      contents.read = undefined;
      failure = error;
    }
    directory.loading = false;
    changed(failure);
  }

  get #rows(): Row[] {
    if (this.#flat) return this.#flat;
    const flat: Row[] = [];
    const add = (directory: Row): void => {
      const { directories, others } = this.#contents.get(directory) as Contents;
      for (const row of directories) {
        flat.push(row);
        if (row.open) add(row);
      }
      for (const row of others) flat.push(row);
    };
    add(this.#top);
    this.#flat = flat;
    return flat;
  }

  rows(start: number, end: number): Rows {
    return { count: this.#rows.length, rows: this.#rows.slice(start, end), loading: this.#top.loading ?? false };
  }

  /** Where the row of `path` is, or -1 if it is not shown. */
  indexOf(path: string): number {
    return this.#rows.findIndex((row) => row.path === path);
  }

  /** Opens or closes a directory that is shown. */
  setOpen(path: string, open: boolean): void {
    const row = this.#rows[this.indexOf(path)];
    if (row?.type !== "directory") return;
    if (open) return void this.#open(row);
    row.open = false;
    this.#opened.delete(path);
    this.#flat = undefined;
  }

  /** Opens the directories above `path`, and gives its row's place. */
  async reveal(path: string): Promise<number> {
    for (let directory: Row | undefined = this.#top; directory; ) {
      const contents = this.#open(directory);
      await contents.read;
      directory = contents.directories.find((row) => path.startsWith(`${row.path}/`));
    }
    return this.indexOf(path);
  }
}
