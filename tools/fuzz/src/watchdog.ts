// A thread that ends the process when one input takes too much time or memory, which the main thread could not notice.
import { writeFileSync, writeSync } from "node:fs";
import { workerData } from "node:worker_threads";

/** `state` holds a count of inputs and the length of the current one, which is in `input`. */
export interface Watch {
  state: Int32Array;
  input: Uint8Array;
  path: string;
}

/** In seconds. A busy machine can keep an input waiting for long, so the clock gets more than the processor. */
const most = { processor: 20, clock: 300 };
const mostMemory = 2 ** 31;
const { state, input, path } = workerData as Watch;
let since = { count: -1, processor: 0, clock: 0 };

setInterval(() => {
  const now = { count: Atomics.load(state, 0), processor: process.cpuUsage().user / 1e6, clock: process.uptime() };
  if (now.count !== since.count) since = now;
  const isSlow = now.processor - since.processor > most.processor || now.clock - since.clock > most.clock;
  if (!isSlow && process.memoryUsage.rss() < mostMemory) return;
  writeFileSync(path, input.slice(0, state[1]));
  writeSync(2, `Finding: input ${now.count} takes too much ${isSlow ? "time" : "memory"}: ${path}\n`);
  process.kill(process.pid, "SIGKILL");
}, 1000);
