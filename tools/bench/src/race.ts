import { mkdirSync } from "node:fs";
import { type InputName, input } from "./inputs.js";
import { type Measurement, medianOf, type Workspace } from "./measure.js";
import type { Peer } from "./peers.js";
import { table, units } from "./report.js";

export interface Result {
  name: string;
  runs: number;
  pack: Measurement;
  unpack: Measurement;
  size: number;
}

export interface Race {
  /** Those that finished, in the order given. */
  results: Result[];
  /** The names of the others. */
  stopped: string[];
}

/** An entrant gets no further run once it has taken so many seconds. The first two, which targets compare, get more. */
const allowance = { first: 70, other: 10 };

/** Any but the first two is stopped when one step takes so many seconds. */
const patience = 60;

/** Packs and unpacks an input with each peer in turn, and checks each tree that comes back. */
export async function race(space: Workspace, name: InputName, entrants: Peer[]): Promise<Race> {
  const directory = input(space, name);
  // The first to read a file pays for setting its access time.
  space.shell('tar -c "$1" | wc -c', directory);
  const room = Number.parseInt(space.shell('du -sB1 "$1"', directory), 10);
  const tallies = entrants.map((peer) => ({
    peer,
    packs: [] as Measurement[],
    unpacks: [] as Measurement[],
    size: 0,
    spent: 0,
  }));
  for (let run = 0; run < space.runs; run++) {
    for (const [index, tally] of tallies.entries()) {
      if (tally.spent > (index < 2 ? allowance.first : allowance.other)) continue;
      const step = (script: string): Promise<Measurement | undefined> => {
        space.touchMemory(room);
        return space.timeWithin(index < 2 ? 0 : patience, script, directory);
      };
      mkdirSync(space.path("out"));
      if (tally.peer.prepare) space.shell(tally.peer.prepare);
      const pack = await step(tally.peer.pack);
      const unpack = pack && (await step(tally.peer.unpack));
      tally.spent += unpack ? pack.seconds + unpack.seconds : patience;
      if (unpack) {
        space.checkSame(directory, `out/${directory}`);
        tally.packs.push(pack);
        tally.unpacks.push(unpack);
        tally.size = space.sizeOf("archive");
      }
      space.remove("archive", "out", "cache");
    }
  }
  return {
    results: tallies
      .filter(({ packs }) => packs.length > 0)
      .map(({ peer, packs, unpacks, size }) => ({
        name: peer.name,
        runs: packs.length,
        pack: medianOf(packs),
        unpack: medianOf(unpacks),
        size,
      })),
    stopped: tallies.filter(({ packs }) => packs.length === 0).map(({ peer }) => peer.name),
  };
}

export function showRace(space: Workspace, name: InputName, { results, stopped }: Race, yardstick: Result): string {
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
  const late = stopped.length > 0 ? ` Stopped after ${patience} s of packing or unpacking: ${stopped.join(", ")}.` : "";
  return `${what}${late}\n\n${table(["tool", "pack", "unpack", "size", "peak memory", "runs"], rows)}`;
}
