import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "@tuckbox/repo";
import { input } from "../inputs.js";
import { check, median, program, tuckbox, type Workspace } from "../measure.js";
import { millionArchive } from "../million.js";
import { table, targets, units } from "../report.js";

/** No shell stands between, as it would be a good part of the time. */
function wholeProcess(space: Workspace, args: string[]): { milliseconds: number; output: Buffer } {
  const start = performance.now();
  const { status, stdout } = spawnSync(process.execPath, args, { cwd: space.directory, env: space.env });
  const milliseconds = performance.now() - start;
  check(status === 0, args.join(" "));
  return { milliseconds, output: stdout };
}

export async function reads(space: Workspace): Promise<string> {
  const path = `${input(space, "linux")}/fs/ext4/Makefile`;
  space.shell(tuckbox("pack linux -o tree.tuck -q"));
  const [bare, cat]: number[][] = [[], []];
  for (let run = 0; run < 60; run++) {
    bare.push(wholeProcess(space, ["-e", "0"]).milliseconds);
    const { milliseconds, output } = wholeProcess(space, [
      space.env.TUCKBOX as string,
      "cat",
      "tree.tuck",
      path,
      "--key-file",
      "key",
    ]);
    check(output.equals(readFileSync(space.path(path))), "cat");
    cat.push(milliseconds);
  }
  space.shell(`tar -cf joined linux && truncate -s 256M joined && ${tuckbox("pack joined -o joined.tuck -q")}`);
  const found = JSON.parse(
    space.shell('"$NODE" "$@"', program("lookups"), await millionArchive(space), "joined.tuck", "joined"),
  );
  space.remove("tree.tuck", "joined", "joined.tuck");
  return targets([
    {
      work: "`cat` of one small file, whole process",
      unit: "ms",
      value: median(cat),
      against: ["`node -e 0`", median(bare)],
      most: 1.6,
    },
    { work: "open and first lookup in 1,000,000 entries", unit: "ms", value: found.open, most: 20 },
    { work: "the same, the first time in a process", unit: "ms", value: found.firstOpen, most: 20 },
    { work: "list 10,000 entries", unit: "ms", value: found.list, most: 20 },
    { work: "the same, the first time in a process", unit: "ms", value: found.firstList, most: 20 },
    {
      work: "random 4 KiB read, cold",
      unit: "µs",
      value: found.cold,
      against: ["opening a block", found.block],
      most: 1.5,
    },
    { work: "random 4 KiB read, cached", unit: "µs", value: found.cached, most: 5 },
  ]);
}

interface RustResult {
  reader: string;
  archiveBytes: number;
  openMs: number;
  sequentialMBps: number;
  randomFileUs: number;
  randomRangeUs: number;
}

/** The Rust reader beside the `zip` crate. Its benchmark checks every byte itself. */
export async function rust(space: Workspace): Promise<string> {
  space.shell(tuckbox(`pack -C ${input(space, "linux")} . -o tree.tuck -q`));
  const output = space.shell(
    'cargo run -q --release --manifest-path "$1" -p tuckbox-bench -- --rounds 3 --key "$2" tree.tuck linux',
    join(root, "packages/codec-rust/Cargo.toml"),
    readFileSync(space.path("key"), "hex"),
  );
  space.remove("tree.tuck");
  const rows = (JSON.parse(output).results as RustResult[]).map((result) => [
    result.reader,
    units.MB(result.archiveBytes),
    units.ms(result.openMs),
    `${Math.round(result.sequentialMBps)} MB/s`,
    units.µs(result.randomFileUs),
    units.µs(result.randomRangeUs),
  ]);
  return table(["reader", "size", "open", "all files in order", "a random file", "a random 4 KiB"], rows);
}
