import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { input, writeRandom } from "../inputs.js";
import { check, tuckbox, type Workspace } from "../measure.js";
import { millionArchive } from "../million.js";
import { targets } from "../report.js";

async function insertion(space: Workspace): Promise<{ added: number; thin: number }> {
  mkdirSync(space.path("edit"));
  writeRandom(space.path("edit/file"), 256);
  space.shell(tuckbox("pack edit -o parent.tuck -q"));
  const before = space.sizeOf("parent.tuck");
  const bytes = readFileSync(space.path("edit/file"));
  writeFileSync(
    space.path("edit/file"),
    Buffer.concat([bytes.subarray(0, 2 ** 27), Buffer.alloc(100, "+"), bytes.subarray(2 ** 27)]),
  );
  space.shell(`${tuckbox("pack edit -o child.tuck --base parent.tuck -q")} && ${tuckbox("add parent.tuck edit -q")}`);
  for (const archive of ["parent.tuck", "child.tuck"])
    space.shell(`${tuckbox('cat "$1" edit/file')} | cmp - edit/file`, archive);
  const sizes = { added: space.sizeOf("parent.tuck") - before, thin: space.sizeOf("child.tuck") };
  space.remove("edit", "parent.tuck", "child.tuck");
  return sizes;
}

async function oneMore(space: Workspace): Promise<number> {
  const million = await millionArchive(space);
  copyFileSync(space.path(million), space.path("grown.tuck"));
  space.shell(`echo new | ${tuckbox("add grown.tuck --name 500/new.txt -q")}`);
  check(space.shell(tuckbox("cat grown.tuck 500/new.txt")) === "new\n", "the added file");
  const growth = space.sizeOf("grown.tuck") - space.sizeOf(million);
  space.remove("grown.tuck");
  return growth;
}

export async function changes(space: Workspace): Promise<string> {
  space.shell(
    `${tuckbox('pack "$1" -o tree.tuck -q')} && restic -q -r restic init && restic -q -r restic backup "$1"`,
    input(space, "linux"),
  );
  const size = space.sizeOf("tree.tuck");
  const [sync, restic] = await space.inTurn([
    () => space.time(tuckbox("add tree.tuck linux --sync")),
    () => space.time("restic -q -r restic backup linux"),
  ]);
  check(space.sizeOf("tree.tuck") === size, "an unchanged tree wrote something");
  space.remove("tree.tuck", "restic", "cache");
  const { added, thin } = await insertion(space);
  return targets([
    {
      work: "`add --sync` of the unchanged tree",
      unit: "s",
      value: sync.seconds,
      against: ["restic", restic.seconds],
      most: 0.35,
    },
    { work: "growth for 100 bytes inserted in 256 MiB, by `add`", unit: "KiB", value: added, most: 768 * 1024 },
    { work: "the same, by `--base`", unit: "KiB", value: thin, most: 768 * 1024 },
    { work: "growth for one small file among 1,000,000", unit: "KiB", value: await oneMore(space), most: 256 * 1024 },
  ]);
}
