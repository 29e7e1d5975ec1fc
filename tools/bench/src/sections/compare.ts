import { drawChart } from "../chart.js";
import type { InputName } from "../inputs.js";
import { Workspace } from "../measure.js";
import { ours, oursWith, type Peer, peers } from "../peers.js";
import { type Result, race, showRace } from "../race.js";
import { type Target, targets, units } from "../report.js";

function timeTargets([us, pipeline]: Result[], unpack: number): Target[] {
  return [
    { work: "pack", unit: "s", value: us.pack.seconds, against: ["the pipeline", pipeline.pack.seconds], most: 1 },
    {
      work: "unpack",
      unit: "s",
      value: us.unpack.seconds,
      against: ["the pipeline", pipeline.unpack.seconds],
      most: unpack,
    },
  ];
}

function memoryTarget({ pack, unpack }: Result, mebibytes: number): Target {
  return { work: "peak memory", unit: "MiB", value: Math.max(pack.memory, unpack.memory), most: mebibytes * 2 ** 20 };
}

export interface CompareOptions {
  /** Run only Tuckbox and the pipeline. */
  quick: boolean;
  onChart(svg: string): void;
}

async function everyone(
  space: Workspace,
  name: InputName,
  { quick }: CompareOptions,
  more: (results: Result[]) => Target[],
  without: Peer[] = [peers.small],
): Promise<[string, Result[]]> {
  const { tuckbox, pipeline, ...rest } = peers;
  const outcome = await race(space, name, [
    tuckbox,
    pipeline,
    ...(quick ? [] : Object.values(rest).filter((peer) => !without.includes(peer))),
  ]);
  const { results } = outcome;
  const rows = more(results);
  const text = showRace(space, name, outcome, results[1]) + (rows.length > 0 ? `\n${targets(rows)}` : "");
  if (name !== "linux") space.remove(name);
  return [text, results];
}

export async function tree(space: Workspace, options: CompareOptions): Promise<string> {
  const goals = (results: Result[]): Target[] => {
    const [us, pipeline] = results;
    const [small, sevenZip] = [peers.small, peers.sevenZip].map((peer) =>
      results.find(({ name }) => name === peer.name),
    );
    const size: Target = {
      work: "size",
      unit: "MB",
      value: us.size,
      against: ["the pipeline", pipeline.size],
      most: 1.05,
    };
    const smallSize: Target[] =
      small && sevenZip
        ? [
            {
              work: "size with `--preset small`",
              unit: "MB",
              value: small.size,
              against: ["7-Zip", sevenZip.size],
              most: 1,
            },
          ]
        : [];
    return [...timeTargets(results, 0.9), size, ...smallSize, memoryTarget(us, 256)];
  };
  const [text, results] = await everyone(space, "linux", options, goals, []);
  options.onChart(
    drawChart(
      "The Linux source tree: shorter is better",
      results.map(({ name }) => name),
      [
        { title: "pack", values: results.map(({ pack }) => pack.seconds), label: units.s },
        { title: "unpack", values: results.map(({ unpack }) => unpack.seconds), label: units.s },
        { title: "size", values: results.map(({ size }) => size), label: units.MB },
      ],
    ),
  );
  return text;
}

export async function modules(space: Workspace, options: CompareOptions): Promise<string> {
  return (await everyone(space, "modules", options, () => []))[0];
}

export async function random(space: Workspace, options: CompareOptions): Promise<string> {
  return (
    await everyone(space, "random", options, (results) => [...timeTargets(results, 1), memoryTarget(results[0], 256)])
  )[0];
}

export async function large(space: Workspace, options: CompareOptions): Promise<string> {
  return (await everyone(space, "large", options, ([us]) => [memoryTarget(us, 256)]))[0];
}

export async function tiny(space: Workspace, options: CompareOptions): Promise<string> {
  return (await everyone(space, "tiny", options, ([us]) => [memoryTarget(us, 512)]))[0];
}

export async function tenfold(space: Workspace, options: CompareOptions): Promise<string> {
  const [once] = (await race(space, "linux", [peers.tuckbox])).results;
  const goals = ([us]: Result[]): Target[] =>
    (["pack", "unpack"] as const).map((work) => ({
      work,
      unit: "s",
      value: us[work].seconds,
      against: ["one tree", once[work].seconds],
      most: 11,
    }));
  return (await everyone(space, "tenfold", options, goals))[0];
}

/** What the storage flags cost and give, against the defaults. */
export async function settings(space: Workspace): Promise<string> {
  const flags = [
    "--preset fast",
    "--preset small",
    "--block-size 64K",
    "--block-size 1M",
    "--compression lz4",
    "--compression snappy",
    "--compression deflate",
    "--compression brotli",
    "--compression none",
    "--cipher chacha20-poly1305",
    "--pad",
    "--parity 5%",
  ];
  const outcome = await race(new Workspace(space.directory, Math.min(3, space.runs)), "linux", [
    ours("defaults", ""),
    ...flags.map((flag) => ours(`\`${flag}\``, flag)),
    { ...ours("`--jobs 1`", "--jobs 1"), unpack: `${peers.tuckbox.unpack} --jobs 1` },
    oursWith("portable path", "TUCKBOX_PORTABLE=1"),
  ]);
  return showRace(space, "linux", outcome, outcome.results[0]);
}
