import { say } from "./messages.js";

export const exitCodes = { done: 0, incomplete: 1, failed: 2, later: 75, closedPipe: 141 } as const;

const stopSignals = { SIGHUP: 1, SIGINT: 2, SIGTERM: 15 } as const;
type StopSignal = keyof typeof stopSignals;

/** How long cleaning up may take after a signal, in milliseconds. */
const grace = 30_000;

const controller = new AbortController();
let received: StopSignal | undefined;

/** Aborted by Ctrl-C, SIGTERM and SIGHUP. Give it to every long call. */
export const signal: AbortSignal = controller.signal;

/** Asks the command to stop. Asked twice, the process ends at once. */
export function interrupt(name: StopSignal): void {
  if (received) finish(exitCodes.failed);
  received = name;
  setTimeout(() => finish(exitCodes.failed), grace).unref();
  controller.abort();
}

/** Ends the process: by the signal if there was one, so that a shell script stops too, and otherwise with `code`. */
export function finish(code: number): never {
  const name = received;
  if (!name) return process.exit(code);
  // This runs after the libraries' own exit handlers, which remove temporary files and locks.
  process.on("exit", () => {
    process.removeAllListeners(name);
    process.kill(process.pid, name);
  });
  return process.exit(128 + stopSignals[name]);
}

/** Sees to it that the process ends only through `finish`. */
export function watchProcess(report: (error: unknown) => Promise<number>): void {
  for (const name of Object.keys(stopSignals) as StopSignal[]) process.on(name, () => interrupt(name));
  process.on("uncaughtException", (error) => report(error).then(finish));
  process.on("beforeExit", () => {
    if (!received) say("tuckbox: error: the command stalled before it was done; this is a bug in Tuckbox");
    finish(exitCodes.failed);
  });
}
