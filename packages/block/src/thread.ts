// What each thread of a pool runs.
import type { Prepare } from "./pool.js";
import { flattenError } from "./portable-error.js";
import type { Reply, Request, ThreadData } from "./threads.node.js";

const { parentPort, workerData } = process.getBuiltinModule("node:worker_threads");
const { fileURLToPath } = process.getBuiltinModule("node:url");
/** Unlike `import()`, this spares a bundled thread from starting the loader of ES modules. */
const load = process.getBuiltinModule("node:module").createRequire(import.meta.url);
const { done, ready } = workerData as ThreadData;
const handlers: (((task: unknown) => unknown) | undefined)[] = [];

function reply(message: Reply): void {
  parentPort?.postMessage(message);
}

async function addService(script: string, setup: unknown): Promise<void> {
  const service = handlers.push(undefined) - 1;
  try {
    const { prepare }: { prepare: Prepare<unknown, unknown, unknown> } = load(fileURLToPath(script));
    handlers[service] = await prepare(setup);
    Atomics.or(ready, 0, 1 << service);
  } catch (error) {
    reply({ broken: (error as Error).message });
  }
}

async function perform(service: number, task: unknown): Promise<void> {
  let answer: Reply;
  try {
    answer = { result: await handlers[service]?.(task) };
  } catch (error) {
    answer = { error: flattenError(error) };
  }
  Atomics.add(done, 0, 1);
  reply(answer);
}

let queue = Promise.resolve();
parentPort?.on("message", (request: Request) => {
  queue = queue.then(() =>
    "script" in request ? addService(request.script, request.setup) : perform(request.service, request.task),
  );
});
