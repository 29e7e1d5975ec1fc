import { input } from "../inputs.js";
import { type Measurement, median, program, type Workspace } from "../measure.js";
import { table, units } from "../report.js";

/** However few cores there are, the main thread's own processor time is the least that the work could take on many. */
export async function threads(space: Workspace): Promise<string> {
  const script = (words: string): string => `"$NODE" --import "$1" "$TUCKBOX" ${words} --key-file key --jobs 8 -q`;
  const rows: string[][] = [];
  for (const [name, title] of [
    ["linux", "the tree"],
    ["random", "1 GiB of random bytes"],
  ] as const) {
    const directory = input(space, name);
    const runs = { pack: [] as Measurement[], unpack: [] as Measurement[] };
    for (let run = 0; run < space.runs; run++) {
      runs.pack.push(await space.time(script('pack "$2" -o archive'), program("main-thread"), directory));
      runs.unpack.push(await space.time(script("unpack archive -o out"), program("main-thread")));
      space.checkSame(directory, `out/${directory}`);
      space.remove("archive", "out");
    }
    for (const [work, all] of Object.entries(runs)) {
      const time = (of: string): string => units.s(median(all.map(({ output }) => JSON.parse(output)[of])));
      rows.push([`${work} ${title}`, time("main"), time("all"), units.MiB(median(all.map(({ memory }) => memory)))]);
    }
  }
  space.remove("random");
  return table(["work", "main thread", "all threads", "peak memory"], rows);
}
