import { readFileSync } from "node:fs";
import { addSyntheticVolumes } from "@tuckbox/backup/internal";
import { input } from "../inputs.js";
import { check, type Measurement, tuckbox, type Workspace } from "../measure.js";
import { targets } from "../report.js";

export async function backup(space: Workspace): Promise<string> {
  input(space, "linux");
  const first = (repository: string, prepare: string, script: string) => (): Promise<Measurement> => {
    space.remove(repository);
    space.shell(prepare);
    return space.time(script);
  };
  const restore = (script: string, tree: string) => async (): Promise<Measurement> => {
    const measured = await space.time(script);
    space.checkSame("linux", tree);
    space.remove("out");
    return measured;
  };
  const blobs = (): number => Number(space.shell("find repository -type f | wc -l"));
  const [ours, theirs] = [tuckbox("backup linux repository"), "restic -q -r restic backup linux"];
  const firsts = await space.inTurn([
    first("repository", "true", ours),
    first("restic", "restic -q -r restic init", theirs),
  ]);
  const [uploads, size, resticSize] = [blobs(), space.sizeOf("repository"), space.sizeOf("restic")];
  const agains = await space.inTurn([() => space.time(ours), () => space.time(theirs)]);
  check(blobs() === uploads && space.sizeOf("repository") === size, "an unchanged run uploaded something");
  const restores = await space.inTurn([
    restore(tuckbox("restore repository -o out"), "out"),
    restore("restic -q -r restic restore latest --target out", "out/linux"),
  ]);

  await addSyntheticVolumes(space.path("repository"), { key: readFileSync(space.path("key")) }, 10_000_000);
  space.shell("mkdir fresh && head -c 64M /dev/urandom > fresh/file");
  const crowded = await space.time(tuckbox("backup fresh repository"));
  space.shell(`${tuckbox("cat repository file")} | cmp - fresh/file`);
  space.remove("repository", "restic", "cache", "fresh");

  const timed = (work: string, [us, restic]: Measurement[]) => ({
    work,
    unit: "s" as const,
    value: us.seconds,
    against: ["restic", restic.seconds] as [string, number],
    most: 0.5,
  });
  return targets([
    timed("first backup", firsts),
    timed("unchanged run", agains),
    timed("restore", restores),
    { work: "size of the repository", unit: "MB", value: size, against: ["restic", resticSize], most: 1 },
    { work: "blobs in it", unit: "count", value: uploads, most: 40 },
    {
      work: `peak memory while 10 million chunks enter the state database (${Math.round(crowded.seconds)} s)`,
      unit: "MiB",
      value: crowded.memory,
      most: 512 * 2 ** 20,
    },
  ]);
}
