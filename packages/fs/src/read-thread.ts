import { type ReadTask, SmallFiles } from "./small-files.js";

export async function prepare(): Promise<(task: ReadTask) => number> {
  return ({ paths, largest, room }) => new SmallFiles(room).read(paths.split("\0"), largest);
}
