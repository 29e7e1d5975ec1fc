import { StorageError, UsageError } from "@tuckbox/format";
import { onAbort, untilAborted } from "../abort.js";
import type { RemoteOptions } from "../source.js";

/** A failure that may pass. `after` is how many milliseconds the server asked us to wait. */
export class PassingError extends StorageError {
  readonly after: number;

  constructor(message: string, after = 0, options?: ErrorOptions) {
    super("ERR_IO", message, options);
    this.after = after;
  }
}

/** One try at a request. */
export interface Attempt {
  /** Aborted on a time-out, when the caller gives up, and when the attempt fails. */
  signal: AbortSignal;
  /** Tells that bytes have arrived, which restarts the time-out. */
  progress(): void;
}

const longestTimer = 2 ** 31 - 1;

export function isPassingStatus(status: number): boolean {
  return status === 408 || status === 429 || (status >= 500 && status !== 501 && status !== 505);
}

/** Whether a network error with this code is worth another try. Unknown hosts and bad certificates are not. */
export function isPassingCode(code = ""): boolean {
  return !/ENOTFOUND|CERT|SSL|TLS|UNABLE_TO/.test(code);
}

/** The wait that a Retry-After header asks for, in milliseconds. */
export function retryAfter(header: string | null | undefined): number {
  return Number(header) * 1000 || Date.parse(header ?? "") - Date.now() || 0;
}

/** Runs `request` until it gives anything but a `PassingError` or a time-out. `doing` completes "cannot …". */
export async function retrying<T>(
  doing: string,
  { timeout = 30_000, retries = 5, signal }: RemoteOptions,
  request: (attempt: Attempt) => Promise<T>,
): Promise<T> {
  if (!(timeout > 0 && retries >= 0)) throw new UsageError("timeout must be above 0, and retries at least 0");
  for (let tries = 1; ; tries++) {
    signal?.throwIfAborted();
    const controller = new AbortController();
    const stop = onAbort(signal, () => controller.abort(signal?.reason));
    let timer: ReturnType<typeof setTimeout> | undefined;
    function progress(): void {
      clearTimeout(timer);
      if (controller.signal.aborted) return;
      timer = setTimeout(
        () => controller.abort(new PassingError(`cannot ${doing}: timed out, with nothing received for ${timeout} ms`)),
        Math.min(timeout, longestTimer),
      );
    }

    let pause: number;
    try {
      progress();
      return await untilAborted(request({ signal: controller.signal, progress }), controller.signal);
    } catch (error) {
      controller.abort();
      if (!(error instanceof PassingError)) throw error;
      if (tries > retries) {
        const message = tries > 1 ? `${error.message} (tried ${tries} times)` : error.message;
        throw new StorageError("ERR_IO", message, { cause: error.cause });
      }
      const backOff = Math.min(50 * 2 ** tries, 5000) * (0.5 + Math.random() / 2);
      pause = Math.max(backOff, Math.min(error.after, 60_000));
    } finally {
      clearTimeout(timer);
      stop();
    }
    await untilAborted(new Promise((wake) => (timer = setTimeout(wake, pause))), signal).finally(() =>
      clearTimeout(timer),
    );
  }
}
