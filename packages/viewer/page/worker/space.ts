import { decodeBlockRecord, keyToNumber } from "@tuckbox/format/internal";
import type { Archive } from "@tuckbox/reader";
import { endOf, floorIndex, snapshotOf } from "@tuckbox/reader/internal";
import type { Catalog } from "./catalog.js";
import { giveWay, overdue } from "./pace.js";

export type Measure = "stored" | "size";

/** A file, a directory, or (`rest`) the small things in the directory `path` taken together. */
export interface Tile extends Record<Measure, number> {
  path: string;
  type: "file" | "directory" | "rest";
  files: number;
  tiles?: Tile[];
}

export interface Totals {
  /** These add up to the sizes of the commit's files. */
  files: Record<"stored" | "compression" | "duplicates" | "holes" | "parents", number>;
  /** These add up to the size of the archive. */
  archive: Record<"stored" | "earlier" | "index" | "later" | "tail", number>;
}

/** How many tiles a directory gets, and how many each directory in it. */
const mostTiles = [48, 24];

/** Gives how many bytes of frames hold the content stream up to an offset, sharing a block out evenly. */
async function framesUpTo(archive: Archive): Promise<(offset: number) => number> {
  const positions: number[] = [];
  const sums = [0];
  for await (const { key, value } of snapshotOf(archive).own.table.records()) {
    positions.push(keyToNumber(key));
    sums.push(sums[sums.length - 1] + decodeBlockRecord(value).frame.length);
    if (positions.length % 1024 === 0 && overdue()) await giveWay();
  }
  positions.push(archive.commit.contentLength);
  return (offset) => {
    const i = floorIndex(positions, offset);
    if (i === positions.length - 1) return sums[i];
    return sums[i] + ((sums[i + 1] - sums[i]) * (offset - positions[i])) / (positions[i + 1] - positions[i]);
  };
}

/** Where the bytes of one commit are. Content that several files share counts for the first of them. */
export class Space {
  readonly totals: Totals;
  readonly #catalog: Catalog;
  readonly #stored: Float64Array;

  static async measure(archive: Archive, catalog: Catalog): Promise<Space> {
    await catalog.read;
    return new Space(archive, catalog, await framesUpTo(archive));
  }

  private constructor(archive: Archive, catalog: Catalog, upTo: (offset: number) => number) {
    this.#catalog = catalog;
    this.#stored = new Float64Array(catalog.paths.length);
    const { offsets, lengths, entries } = catalog.extents;
    let [covered, distinct, duplicates, sum] = [0, 0, 0, 0];
    for (const i of offsets.map((_, index) => index).sort((a, b) => offsets[a] - offsets[b])) {
      const start = Math.max(covered, offsets[i]);
      covered = Math.max(start, offsets[i] + lengths[i]);
      const bytes = upTo(covered) - upTo(start);
      this.#stored[entries[i]] += bytes;
      sum += bytes;
      distinct += covered - start;
      duplicates += lengths[i] - (covered - start);
    }
    const stored = Math.round(sum);
    const frames = upTo(archive.commit.contentLength);
    const end = archive.header.headerLength + endOf(snapshotOf(archive).commit.frame);
    const { tailLength: tail, header } = archive;
    this.totals = {
      files: { stored, compression: distinct - stored, duplicates, holes: catalog.holes, parents: catalog.borrowed },
      archive: { stored, earlier: frames - stored, index: end - frames, later: header.size - tail - end, tail },
    };
  }

  /** The directory `path`, with the largest of what is in it, two levels deep. */
  tile(path: string, by: Measure): Tile {
    const { paths } = this.#catalog;
    const prefix = path && `${path}/`;
    const first = paths.findIndex((other) => other.startsWith(prefix));
    const [tile, end] = this.#directory(prefix, first < 0 ? paths.length : first);
    return { ...tile, tiles: this.#inside(tile, first, end, by, 0) };
  }

  /** Sums up the directory whose entries start at `first`, and tells where they end. */
  #directory(prefix: string, first: number): [Tile, number] {
    const { paths, types, sizes } = this.#catalog;
    const tile: Tile = { path: prefix.slice(0, -1), type: "directory", files: 0, size: 0, stored: 0 };
    let id = first;
    for (; id < paths.length && paths[id].startsWith(prefix); id++) {
      if (types[id] === "file") tile.files++;
      tile.size += sizes[id];
      tile.stored += this.#stored[id];
    }
    return [tile, id];
  }

  #inside(directory: Tile, first: number, end: number, by: Measure, depth: number): Tile[] {
    const { paths, sizes } = this.#catalog;
    const skip = directory.path === "" ? 0 : directory.path.length + 1;
    const largest: { tile: Tile; first: number; end: number }[] = [];
    for (let id = first; id >= 0 && id < end; ) {
      const path = paths[id];
      const slash = path.indexOf("/", skip);
      const [tile, next]: [Tile, number] =
        slash < 0
          ? [{ path, type: "file", files: 1, size: sizes[id], stored: this.#stored[id] }, id + 1]
          : this.#directory(path.slice(0, slash + 1), id);
      if (tile[by] > (largest[mostTiles[depth] - 1]?.tile[by] ?? 0)) {
        largest.splice(largest.findLastIndex((other) => other.tile[by] >= tile[by]) + 1, 0, {
          tile,
          first: id,
          end: next,
        });
        largest.splice(mostTiles[depth]);
      }
      id = next;
    }
    const rest: Tile = { ...directory, type: "rest" };
    for (const { tile, first, end } of largest) {
      for (const sum of ["files", "size", "stored"] as const) rest[sum] -= tile[sum];
      if (tile.type === "directory" && depth === 0) tile.tiles = this.#inside(tile, first, end, by, 1);
    }
    return [...largest.map(({ tile }) => tile), ...(rest[by] >= 1 ? [rest] : [])];
  }
}
