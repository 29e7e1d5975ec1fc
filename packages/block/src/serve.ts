import { parentPort, workerData } from "node:worker_threads";
import { flattenError } from "./portable-error.js";
import type { Reply, ThreadData } from "./threads.node.js";

/** Makes this thread a member of the pool that started it. Tasks are done one at a time, in order. */
export function serve<Setup, Task, Result>(prepare: (setup: Setup) => Promise<(task: Task) => Promise<Result>>): void {
  const { setup, done } = workerData as ThreadData;
  void prepare(setup as Setup).then((handle) => {
    let queue = Promise.resolve();
    parentPort?.on("message", (task: Task) => {
      queue = queue.then(async () => {
        const reply: Reply<Result> = await handle(task).then(
          (result) => ({ result }),
          (error) => ({ error: flattenError(error) }),
        );
        parentPort?.postMessage(reply);
        Atomics.add(done, 0, 1);
      });
    });
    Atomics.store(done, 0, 0);
  });
}
