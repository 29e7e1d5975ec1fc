import { copyBytes } from "#threads";
import { BlockCoder, type Suite } from "./block.js";
import type { BlockResult, BlockTask } from "./block-pool.js";
import { serve } from "./serve.js";

serve(async (suite: Suite) => {
  const coder = await BlockCoder.create(suite);
  let room = new Uint8Array(0);
  return async (task: BlockTask): Promise<BlockResult> => {
    if ("into" in task) return coder.sealFrame(task);
    if (room.length < task.place.length) room = new Uint8Array(task.place.length);
    const { content, codec } = await coder.openData(
      task.buffer.subarray(0, task.frameLength),
      task.place,
      task.limits,
      room,
    );
    copyBytes(content, task.buffer, 0);
    return codec;
  };
});
