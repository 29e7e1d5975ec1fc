let lastTurn = 0;

/** Whether a long job has held the worker for most of a frame, and should `giveWay`. */
export function overdue(): boolean {
  return performance.now() - lastTurn > 10;
}

/** Lets waiting messages through. A timer would do, were it not slowed down when nested. */
export async function giveWay(): Promise<void> {
  const { port1, port2 } = new MessageChannel();
  await new Promise((resolve) => {
    port1.onmessage = resolve;
    port2.postMessage(null);
  });
  port1.close();
  lastTurn = performance.now();
}

/** Passes a call on at most every 150 ms, and drops the others. */
export function sparingly<T extends unknown[]>(call: (...values: T) => void): (...values: T) => void {
  let last = performance.now();
  return (...values) => {
    if (performance.now() - last < 150) return;
    last = performance.now();
    call(...values);
  };
}
