// Outside Node all work is done on the calling thread. The contracts are in threads.node.ts.
import type { Pool } from "./pool.js";

export function defaultJobs(): number {
  return 1;
}

let lastTurn = 0;

export async function breathe(): Promise<void> {
  if (performance.now() - lastTurn < 100) return;
  await new Promise((resolve) => setTimeout(resolve));
  lastTurn = performance.now();
}

export function createPool(_size: number): Pool | undefined {
  return undefined;
}

export function blockScript(): URL {
  return new URL("about:blank");
}
