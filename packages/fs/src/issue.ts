import type { TuckboxError } from "@tuckbox/format";

/** Something that did not go as asked, for one entry. The rest of the job went on. */
export interface Issue {
  /** The entry's path. */
  path: string;
  /**
   * - `failed`: it could not be read or written; see `error`.
   * - `changed`: it was stored, but changed while it was read.
   * - `exists`: something else is in its place on disk, and was kept.
   * - `collision`: another entry took its place on disk.
   * - `special`: a device, socket or FIFO, which archives cannot hold.
   * - `vanished`: it was gone when its turn came.
   */
  kind: "failed" | "changed" | "exists" | "collision" | "special" | "vanished";
  /** Whether the job is incomplete for it: true for all kinds but the last two. */
  serious: boolean;
  /** A sentence that names the path. */
  message: string;
  error?: TuckboxError;
}

export interface IssueOptions {
  /** Called as each issue comes up. The result lists them too. */
  onIssue?: (issue: Issue) => void;
}

export class Issues {
  readonly all: Issue[] = [];
  readonly #options: IssueOptions;

  constructor(options: IssueOptions) {
    this.#options = options;
  }

  add(path: string, kind: Issue["kind"], message: string, error?: TuckboxError): void {
    const issue: Issue = {
      path,
      kind,
      serious: kind !== "special" && kind !== "vanished",
      message,
      ...(error && { error }),
    };
    this.all.push(issue);
    this.#options.onIssue?.(issue);
  }
}
