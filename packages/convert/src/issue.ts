import type { TuckboxError } from "@tuckbox/format";
import type { Issue } from "@tuckbox/fs";

/** Something that was not carried over as it was. The rest of the job went on. */
export interface ConvertIssue extends Omit<Issue, "path" | "kind" | "serious"> {
  /** The name of the member or entry; empty for the file as a whole. */
  path: string;
  /**
   * - `failed`: it was left out, being damaged, encrypted or impossible to name; see `error`.
   * - `collision`: it was left out, since an earlier member is in its way.
   * - `special`: a device, socket or FIFO, which archives cannot hold.
   * - `replaced`: a later member of the same name took its place.
   * - `name`: it was carried over, but its name was changed or may be misread.
   * - `metadata`: it was carried over, but not all that is said about it.
   */
  kind: "failed" | "collision" | "special" | "replaced" | "name" | "metadata";
  /** Whether the job is incomplete for it: true for the first two kinds. */
  serious: boolean;
}

export interface IssueOptions {
  /** Called as each issue comes up. The result lists them too. */
  onIssue?: (issue: ConvertIssue) => void;
}

/** macOS and SELinux put attributes on every file, and a line for each would bury what matters. */
const namedPerRemark = 10;

export class Issues {
  readonly all: ConvertIssue[] = [];
  readonly #options: IssueOptions;
  readonly #remarks = new Map<string, { kind: ConvertIssue["kind"]; count: number }>();

  constructor(options: IssueOptions) {
    this.#options = options;
  }

  add(path: string, kind: ConvertIssue["kind"], message: string, error?: TuckboxError): void {
    const serious = kind === "failed" || kind === "collision";
    const issue: ConvertIssue = { path, kind, serious, message, ...(error && { error }) };
    this.all.push(issue);
    this.#options.onIssue?.(issue);
  }

  /** For what may be true of every entry: the first few are named, and `finish` counts the rest. */
  remark(path: string, kind: "replaced" | "name" | "metadata", text: string): void {
    const remark = this.#remarks.get(text) ?? { kind, count: 0 };
    this.#remarks.set(text, remark);
    if (++remark.count <= namedPerRemark) this.add(path, kind, `${path}: ${text}`);
  }

  /** Remarks that an entry goes without `what`. */
  lost(path: string, what: string): void {
    this.remark(path, "metadata", `${what} cannot be carried over`);
  }

  finish(): ConvertIssue[] {
    for (const [text, { kind, count }] of this.#remarks) {
      if (count > namedPerRemark) this.add("", kind, `${count - namedPerRemark} more like it: ${text}`);
    }
    return this.all;
  }
}
