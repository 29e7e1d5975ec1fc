import { writeRandom } from "../inputs.js";
import { tuckbox, type Workspace } from "../measure.js";
import { targets } from "../report.js";

/** The file is gone before it is unpacked, so that the workspace holds two copies of it and not three. */
export async function huge(space: Workspace): Promise<string> {
  writeRandom(space.path("huge.bin"), Math.ceil(1e10 / 2 ** 20));
  const sum = space.shell("cksum < huge.bin");
  const pack = await space.time(tuckbox("pack huge.bin -o huge.tuck"));
  space.remove("huge.bin");
  const unpack = await space.time(tuckbox("unpack huge.tuck -o out"));
  space.shell('test "$(cksum < out/huge.bin)" = "$1"', sum.trim());
  space.remove("huge.tuck", "out");
  return targets([
    { work: "peak memory to pack one file of 10 GB", unit: "MiB", value: pack.memory, most: 256 * 2 ** 20 },
    { work: "peak memory to unpack it", unit: "MiB", value: unpack.memory, most: 256 * 2 ** 20 },
  ]);
}
