import type { Client } from "../client.js";
import type { Summary } from "../worker/session.js";

/** What the parts of the workspace share while one commit is shown. */
export interface Context {
  client: Client;
  summary: Summary;
  /** Aborts when another commit is shown, or the archive is closed. */
  signal: AbortSignal;
  /** The signing keys that the user has given, in hexadecimal. */
  trusted: ReadonlySet<string>;
  /** Previews a file and finds it in the tree. */
  reveal(path: string): void;
  showCommit(number: number): Promise<void>;
}
