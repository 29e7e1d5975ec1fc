// Outside Node all work is done on the calling thread. The contracts are in threads.node.ts.
import type { Pool, PoolOptions } from "./pool.js";

export function defaultJobs(): number {
  return 1;
}

export function sharedBytes(length: number): Uint8Array {
  return new Uint8Array(length);
}

export function copyBytes(from: Uint8Array, to: Uint8Array, at: number): void {
  to.set(from, at);
}

export function copyOf(from: Uint8Array): Uint8Array {
  return new Uint8Array(from);
}

let lastTurn = 0;

export async function breathe(): Promise<void> {
  if (performance.now() - lastTurn < 100) return;
  await new Promise((resolve) => setTimeout(resolve));
  lastTurn = performance.now();
}

export function createPool<Task, Result>(_options: PoolOptions): Pool<Task, Result> | undefined {
  return undefined;
}

export function blockScript(): URL {
  return new URL("about:blank");
}
