import { parsePublicKey } from "@tuckbox/crypto/internal";
import { toHex } from "@tuckbox/format/internal";
import { type Archive, type Entry, type HeaderInfo, type SlotInfo, verifyArchive } from "@tuckbox/reader";
import { snapshotOf } from "@tuckbox/reader/internal";
import type { StreamRequest } from "../stream-protocol.js";
import { Catalog } from "./catalog.js";
import { type Change, Commits, type SignedCommit } from "./commits.js";
import { Grants } from "./grants.js";
import { type Failure, failureOf, type Notify } from "./messages.js";
import { candidatesOf, type Input, openChild, openInput, type Secret } from "./opening.js";
import { Outline, type Rows } from "./outline.js";
import { sparingly } from "./pace.js";
import { Search } from "./search.js";
import { type Measure, Space, type Tile, type Totals } from "./space.js";

/** What can be told of an archive without its key. */
export interface Locked {
  name: string;
  slots: SlotInfo[];
}

/** An open archive, at one commit. */
export interface Summary {
  name: string;
  remote: boolean;
  header: HeaderInfo;
  commit: SignedCommit;
  commits: number;
  tailLength: number;
}

export interface Parent {
  name: string;
  id: string;
  state: "found" | "unchecked" | Failure;
}

/** What is known of the commit that is shown. */
interface Shown {
  archive: Archive;
  left: AbortController;
  outline: Outline;
  index?: { catalog: Catalog; search: Search; space?: Promise<Space> };
}

/** A backup may have thousands of parents; those past this many are opened only when a file needs them. */
const mostParentsChecked = 16;

function nameOf({ source }: Input): string {
  if (!source.remote) return source.name;
  const name = source.name.slice(source.name.lastIndexOf("/") + 1) || source.name;
  try {
    return decodeURIComponent(name);
  } catch {
    return name;
  }
}

/** All that the page can ask of the worker, which holds one archive and its keys until it is terminated. */
export class Session {
  readonly #notify: Notify;
  readonly #grants: Grants;
  readonly #opened = new Set<string>();
  #inputs: Input[] = [];
  #candidates: Input[] = [];
  #secrets: Secret[] = [];
  #commits!: Commits;
  #shown!: Shown;

  constructor(notify: Notify) {
    this.#notify = notify;
    this.#grants = new Grants(notify);
  }

  /** Of several files, the one that is no other's parent will be shown; of several URLs, the first. */
  async load(locations: File[] | string[]): Promise<Locked> {
    this.#inputs = await Promise.all(
      locations.map((location) =>
        openInput(location).catch((error) => {
          throw locations.length > 1 && location instanceof File
            ? new Error(`${location.name}: ${error.message}`)
            : error;
        }),
      ),
    );
    this.#candidates = locations[0] instanceof File ? candidatesOf(this.#inputs) : this.#inputs.slice(0, 1);
    return {
      name: this.#candidates.map(nameOf).join(", "),
      slots: this.#candidates.flatMap(({ header }) => header.slots),
    };
  }

  /** Opens the archive, with `secret` as well as those given before, and gives its newest commit's number. */
  async unlock(secret?: Secret): Promise<number> {
    const secrets = secret ? [...this.#secrets, secret] : this.#secrets;
    const { archive, input } = await openChild(this.#candidates, this.#inputs, secrets);
    this.#secrets = secrets;
    this.#candidates = [input];
    this.#commits = new Commits(archive);
    return archive.commit.number;
  }

  /** Takes these if all of them are parents of the open archive, and tells whether it did. */
  async addParents(locations: File[] | string[]): Promise<boolean> {
    const inputs = await Promise.all(locations.map(openInput));
    const wanted = await this.#shown.archive.volumes();
    if (!inputs.every(({ header }) => wanted.some(({ id }) => id === header.id))) return false;
    this.#inputs.push(...inputs);
    await this.unlock();
    return true;
  }

  /** Makes a commit the one that the calls below are about. */
  async show(number: number): Promise<Summary> {
    const [archive, commit] = [await this.#commits.at(number), await this.#commits.describe(number)];
    const left = new AbortController();
    this.#shown?.left.abort();
    this.#shown = { archive, left, outline: new Outline(archive, this.#opened, this.#notify, left.signal) };
    const [input] = this.#candidates;
    const { header, tailLength } = archive;
    const commits = this.#commits.newest.commit.number;
    return { name: nameOf(input), remote: input.source.remote ?? false, header, commit, commits, tailLength };
  }

  get #index(): NonNullable<Shown["index"]> {
    const shown = this.#shown;
    if (!shown.index) {
      const catalog = new Catalog(shown.archive, this.#notify, shown.left.signal);
      shown.index = { catalog, search: new Search(catalog) };
    }
    return shown.index;
  }

  /** Drops an index that could not be read, so that the next call tries again. */
  async #withIndex<T>(use: (index: NonNullable<Shown["index"]>) => T | Promise<T>): Promise<T> {
    const shown = this.#shown;
    try {
      return await use(this.#index);
    } catch (error) {
      shown.index = undefined;
      throw error;
    }
  }

  /** Rows of the tree, or with a query, of its matches. */
  async rows(query: string, start: number, end: number): Promise<Rows & { behind?: boolean }> {
    if (query === "") return this.#shown.outline.rows(start, end);
    return this.#withIndex(({ search }) => search.rows(query, start, end));
  }

  setOpen(path: string, open: boolean): void {
    this.#shown.outline.setOpen(path, open);
  }

  indexOf(path: string): number {
    return this.#shown.outline.indexOf(path);
  }

  reveal(path: string): Promise<number> {
    return this.#shown.outline.reveal(path);
  }

  space(path: string, by: Measure): Promise<{ totals: Totals; tile: Tile }> {
    const { archive } = this.#shown;
    return this.#withIndex(async (index) => {
      index.space ??= Space.measure(archive, index.catalog);
      const space = await index.space;
      return { totals: space.totals, tile: space.tile(path, by) };
    });
  }

  find(path: string): Promise<Entry | undefined> {
    return this.#shown.archive.find(path);
  }

  read(path: string, offset: number, length: number): Promise<Uint8Array<ArrayBuffer>> {
    return this.#shown.archive.read(path, { offset, length });
  }

  /** Gives the token under which a file can be streamed, whichever commit is shown by then. */
  async grant(path: string): Promise<string> {
    const { archive } = this.#shown;
    return this.#grants.add(archive, await archive.entry(path));
  }

  revoke(token: string): void {
    this.#grants.revoke(token);
  }

  stream(request: StreamRequest, port: MessagePort): void {
    this.#grants.answer(request, port);
  }

  /** Up to `most` commits, from `newest` backwards. */
  async history(newest: number, most: number): Promise<SignedCommit[]> {
    const commits: SignedCommit[] = [];
    for (let number = newest; number >= 1 && commits.length < most; number--) {
      commits.push(await this.#commits.describe(number));
    }
    return commits;
  }

  changes(most: number): Promise<Change[]> {
    return this.#commits.changes(this.#shown.archive.commit.number, most);
  }

  async parents(): Promise<Parent[]> {
    const snapshot = snapshotOf(this.#shown.archive);
    const parents: Parent[] = [];
    for await (const [, record] of snapshot.volumeRecords()) {
      const opening = parents.length < mostParentsChecked && snapshot.volumes.open(record);
      const state = opening ? await opening.then(() => "found" as const, failureOf) : "unchecked";
      parents.push({ name: record.name, id: toHex(record.archiveId), state });
    }
    return parents;
  }

  /** A public key in any of its spellings, as hexadecimal. */
  publicKey(key: string | Uint8Array): string {
    return toHex(parsePublicKey(key));
  }

  /** Reads everything, and gives what is wrong. */
  async verify(): Promise<string[]> {
    const { archive, left } = this.#shown;
    const progress = sparingly(this.#notify);
    const { problems, failed } = await verifyArchive(archive, {
      signal: left.signal,
      onProgress: ({ bytes, totalBytes: total }) => progress({ about: "verifying", bytes, total }),
    });
    return [...problems.map(({ message }) => message), ...failed.map(({ path, error }) => `${path}: ${error.message}`)];
  }
}
