import { TuckboxError, UsageError } from "@tuckbox/format";

/** Bytes that can be read at any offset. */
export interface Source {
  /** For messages. It never holds credentials or a signed query. */
  readonly name: string;
  /** Fixed when the source is opened. */
  readonly size: number;
  /** Requests are slow, so it pays to issue many reads in one tick, well ahead of need. */
  readonly remote?: boolean;
  /** Gives exactly `length` bytes, which the caller may keep and change, or throws. Calls may overlap. */
  read(offset: number, length: number, signal?: AbortSignal): Promise<Uint8Array>;
  /** Opens the file of that name beside this one, or gives undefined if there is none. */
  sibling?(fileName: string): Promise<Source | undefined>;
  /** The names of the other files beside this one, where listing them is cheap. */
  siblingNames?(): Promise<string[]>;
  close?(): Promise<void>;
}

/**
 * For a source that can read into the caller's memory, the way to do so. It goes by the `read` function, so that a copy
 * of a source with another `read` is never bypassed.
 */
export const fillers: WeakMap<Source["read"], (offset: number, into: Uint8Array) => void> = new WeakMap();

/** How a remote source talks to its server. */
export interface RemoteOptions {
  /** Milliseconds that a request may go without receiving a byte. Default: 30,000. */
  timeout?: number;
  /** How often a request that failed for a passing reason is repeated. Default: 5. */
  retries?: number;
  /** Cancels the opening. Each read takes a signal of its own. */
  signal?: AbortSignal;
}

export interface SourceOptions extends RemoteOptions {
  /** Sent with each HTTP request to the URL's own origin, and to no other. */
  headers?: HeadersInit;
  /** Used in place of the global `fetch`. */
  fetch?: typeof fetch;
}

/** Throws unless the range lies within the source. */
export function checkRange(source: Source, offset: number, length: number): void {
  if (!Number.isSafeInteger(offset) || !Number.isSafeInteger(length) || offset < 0 || length < 0) {
    throw new UsageError(`cannot read ${length} bytes at offset ${offset} of ${source.name}`);
  }
  if (offset + length > source.size) {
    throw new TuckboxError(
      "ERR_TRUNCATED",
      `${source.name} is cut short: it has ${source.size} bytes, and ${offset + length} are needed`,
    );
  }
}

/** Whether `name` is one path component, and so cannot lead out of a directory. */
export function isFileName(name: string): boolean {
  return !/^\.{0,2}$|[/\\\0]/.test(name);
}
