import { copyBytes } from "#threads";
import { BlockCoder, type Suite } from "./block.js";
import type { BlockResult, BlockTask } from "./block-pool.js";
import { serve } from "./serve.js";

serve(async (suite: Suite) => {
  const coder = await BlockCoder.create(suite);
  return async (task: BlockTask): Promise<BlockResult> => {
    if ("into" in task) return coder.sealFrame(task);
    const { content, codec } = await coder.openData(task.buffer.subarray(0, task.frameLength), task.place, task.limits);
    copyBytes(content, task.buffer, 0);
    return codec;
  };
});
