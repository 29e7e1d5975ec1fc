import { type Archive, type CommitInfo, diffArchives } from "@tuckbox/reader";
import { archiveAt, type Commit, describeCommit, history, signersOf, snapshotOf } from "@tuckbox/reader/internal";
import { giveWay, overdue } from "./pace.js";

export type SignedCommit = CommitInfo & { signers: string[] };

export interface Change {
  change: "added" | "removed" | "modified";
  path: string;
  fields: string[];
}

/** The commits of one unlocked archive. Going to another shares its keys and caches, and stretches no password. */
export class Commits {
  readonly newest: Archive;
  readonly #known: Promise<Commit>[] = [];

  constructor(newest: Archive) {
    this.newest = newest;
    this.#known[newest.commit.number] = Promise.resolve(snapshotOf(newest).commit);
  }

  async #commit(number: number): Promise<Commit> {
    for (let later = this.newest.commit.number; later > number; later--) {
      const commit = await this.#known[later];
      this.#known[later - 1] ??= this.#before(commit).catch((error) => {
        delete this.#known[later - 1];
        throw error;
      });
    }
    return this.#known[number];
  }

  async #before(commit: Commit): Promise<Commit> {
    for await (const earlier of history(snapshotOf(this.newest).log, commit)) if (earlier !== commit) return earlier;
    throw new Error(`there is no commit before number ${commit.number}`);
  }

  async at(number: number): Promise<Archive> {
    return archiveAt(this.newest, await this.#commit(number));
  }

  async describe(number: number): Promise<SignedCommit> {
    const commit = await this.#commit(number);
    return { ...describeCommit(commit), signers: await signersOf(commit) };
  }

  /** The first `most` differences between a commit and the one before it. */
  async changes(number: number, most: number): Promise<Change[]> {
    const changes: Change[] = [];
    for await (const found of diffArchives(await this.at(number - 1), await this.at(number))) {
      changes.push({ change: found.change, path: found.path, fields: "fields" in found ? found.fields : [] });
      if (changes.length === most) break;
      if (overdue()) await giveWay();
    }
    return changes;
  }
}
