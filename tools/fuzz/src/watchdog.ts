// A thread that ends the process when one input takes too much time or memory, which the main thread could not notice.
import { writeFileSync, writeSync } from "node:fs";
import { workerData } from "node:worker_threads";

/** `state` holds a count of inputs and the length of the current one, which is in `input`. */
export interface Watch {
  state: Int32Array;
  input: Uint8Array;
  path: string;
}

const mostSeconds = 20;
const mostMemory = 2 ** 31;
const { state, input, path } = workerData as Watch;
let last = -1;
let seconds = 0;

setInterval(() => {
  const count = Atomics.load(state, 0);
  seconds = count === last ? seconds + 1 : 0;
  last = count;
  if (seconds < mostSeconds && process.memoryUsage.rss() < mostMemory) return;
  writeFileSync(path, input.slice(0, state[1]));
  writeSync(2, `Finding: input ${count} takes too much ${seconds < mostSeconds ? "memory" : "time"}: ${path}\n`);
  process.kill(process.pid, "SIGKILL");
}, 1000);
