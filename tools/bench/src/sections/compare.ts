import { mkdirSync } from "node:fs";
import { drawChart } from "../chart.js";
import { type InputName, input } from "../inputs.js";
import { type Measurement, medianOf, Workspace } from "../measure.js";
import { ours, type Peer, peers } from "../peers.js";
import { type Target, table, targets, units } from "../report.js";

interface Result {
  name: string;
  runs: number;
  pack: Measurement;
  unpack: Measurement;
  size: number;
}

/** An entrant gets no further run once it has taken so many seconds. The first two, which targets compare, get more. */
const allowance = { first: 40, other: 10 };

/** Packs and unpacks an input with each peer in turn, and checks each tree that comes back. */
async function race(space: Workspace, name: InputName, entrants: Peer[]): Promise<Result[]> {
  const directory = input(space, name);
  const results = entrants.map(() => ({ packs: [] as Measurement[], unpacks: [] as Measurement[], size: 0 }));
  for (let run = 0; run < space.runs; run++) {
    for (const [index, { prepare, pack, unpack }] of entrants.entries()) {
      const result = results[index];
      const spent = [...result.packs, ...result.unpacks].reduce((sum, { seconds }) => sum + seconds, 0);
      if (spent > (index < 2 ? allowance.first : allowance.other)) continue;
      mkdirSync(space.path("out"));
      if (prepare) space.shell(prepare);
      result.packs.push(await space.time(pack, directory));
      result.size = space.sizeOf("archive");
      result.unpacks.push(await space.time(unpack, directory));
      space.checkSame(directory, `out/${directory}`);
      space.remove("archive", "out", "cache");
    }
  }
  return results.map(({ packs, unpacks, size }, index) => ({
    name: entrants[index].name,
    runs: packs.length,
    pack: medianOf(packs),
    unpack: medianOf(unpacks),
    size,
  }));
}

function show(space: Workspace, name: InputName, results: Result[], yardstick: Result): string {
  const files = space.shell('find "$1" -type f -printf . | wc -c', name).trim();
  const both = (unit: "s" | "MB", value: number, against: number): string =>
    `${units[unit](value)} (${(value / against).toFixed(2)})`;
  const rows = results.map(({ name: tool, runs, pack, unpack, size }) => [
    tool,
    both("s", pack.seconds, yardstick.pack.seconds),
    both("s", unpack.seconds, yardstick.unpack.seconds),
    both("MB", size, yardstick.size),
    `${units.MiB(pack.memory)}, ${units.MiB(unpack.memory)}`,
    String(runs),
  ]);
  const what = `${Number(files).toLocaleString("en")} ${files === "1" ? "file" : "files"}, ${units.MB(space.sizeOf(name))}.`;
  return `${what}\n\n${table(["tool", "pack", "unpack", "size", "peak memory", "runs"], rows)}`;
}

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
  const results = await race(space, name, [
    tuckbox,
    pipeline,
    ...(quick ? [] : Object.values(rest).filter((peer) => !without.includes(peer))),
  ]);
  const rows = more(results);
  const text = show(space, name, results, results[1]) + (rows.length > 0 ? `\n${targets(rows)}` : "");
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

/** zip.js is left out: it derives a key for each file, as the kernel tree shows, and would take minutes more. */
export async function modules(space: Workspace, options: CompareOptions): Promise<string> {
  return (await everyone(space, "modules", options, () => [], [peers.small, peers.zipJs]))[0];
}

export async function random(space: Workspace, options: CompareOptions): Promise<string> {
  return (
    await everyone(space, "random", options, (results) => [...timeTargets(results, 1), memoryTarget(results[0], 256)])
  )[0];
}

export async function large(space: Workspace, options: CompareOptions): Promise<string> {
  return (await everyone(space, "large", options, ([us]) => [memoryTarget(us, 256)]))[0];
}

/** Of the peers only the pipeline runs, as each takes minutes to unpack, check and remove a million files. */
export async function tiny(space: Workspace, options: CompareOptions): Promise<string> {
  return (await everyone(space, "tiny", { ...options, quick: true }, ([us]) => [memoryTarget(us, 512)]))[0];
}

export async function tenfold(space: Workspace): Promise<string> {
  const [once] = await race(space, "linux", [peers.tuckbox]);
  const goals = ([us]: Result[]): Target[] =>
    (["pack", "unpack"] as const).map((work) => ({
      work,
      unit: "s",
      value: us[work].seconds,
      against: ["one tree", once[work].seconds],
      most: 11,
    }));
  return (await everyone(space, "tenfold", { quick: true, onChart: () => undefined }, goals))[0];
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
    "--jobs 1",
  ];
  const portable = {
    name: "portable path",
    pack: `TUCKBOX_PORTABLE=1 ${peers.tuckbox.pack}`,
    unpack: `TUCKBOX_PORTABLE=1 ${peers.tuckbox.unpack}`,
  };
  const results = await race(new Workspace(space.directory, 1), "linux", [
    ours("defaults", ""),
    ...flags.map((flag) => ours(`\`${flag}\``, flag)),
    portable,
  ]);
  return show(space, "linux", results, results[0]);
}
