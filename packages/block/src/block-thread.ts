import { BlockCoder, type Suite } from "./block.js";
import { type BlockResult, type BlockTask, hashAll, openInPlace } from "./block-tasks.js";

export async function prepare(suite: Suite): Promise<(task: BlockTask) => Promise<BlockResult>> {
  const coder = await BlockCoder.create(suite);
  return async (task) => {
    if ("into" in task) return coder.sealFrame(task);
    if ("bounds" in task) return hashAll(task);
    return openInPlace(task.suite ? await BlockCoder.create(task.suite) : coder, task);
  };
}
