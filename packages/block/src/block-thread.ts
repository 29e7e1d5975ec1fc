import { BlockCoder, type Suite } from "./block.js";
import { type BlockResult, type BlockTask, hashAll, openInPlace } from "./block-tasks.js";

export async function prepare(suite: Suite): Promise<(task: BlockTask) => Promise<BlockResult>> {
  const coder = await BlockCoder.create(suite);
  return async (task) =>
    "into" in task ? coder.sealFrame(task) : "place" in task ? openInPlace(coder, task) : hashAll(task);
}
