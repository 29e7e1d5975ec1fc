import type { TuckboxError } from "@tuckbox/format";
import { type Key, keyToPath } from "@tuckbox/format/internal";
import { type Commit, endOf } from "../commit.js";
import { floorIndex } from "../tree.js";
import { beyond, type Gathered, type Gathering, type Range } from "./gather.js";
import { copyOf, slice } from "./rebuilt.js";
import type { Verdict } from "./trial.js";
import type { Remains } from "./versions.js";

/** A way in which a salvaged archive differs from the newest version as it was written. */
export type Loss = {
  /** A sentence. Paths in it come from the archive, so escape it for a terminal. */
  description: string;
} & (
  | {
      /** The last `length` bytes have no commit: it is damaged, was cut off or was never written. */
      kind: "commit";
      length: number;
    }
  | {
      /** Entries are gone, names and all. Their paths were from `from` up to but not including `to`; an open end is absent. */
      kind: "entries";
      from?: string;
      to?: string;
      count?: number;
    }
  | {
      /** An entry is left out, because its content cannot be had. */
      kind: "file";
      path: string;
      error: TuckboxError;
    }
  | {
      /**
       * The `count` entries from `first` to `last` are there, with a doubt. `older`: they are from an earlier version,
       * and may have been changed or removed since. `unvouched`: their frames are sound, but no commit leads to them.
       */
      kind: "older" | "unvouched";
      first: string;
      last: string;
      count: number;
      /** The number of the commit that older entries are from, if one leads to them. */
      commit?: number;
    }
);

type Doubt = Extract<Loss, { first: string }>;

const quoted = (path: string): string => JSON.stringify(path);
const entries = (count: number): string => (count === 1 ? "1 entry" : `${count} entries`);

export function lostCommit(length: number, last: Commit | undefined): Loss {
  const description = last
    ? `the ${length} bytes after commit ${last.number} have no commit: it is damaged, or the write was broken off; what was changed there may be missing`
    : "the archive has no commit left, so entries may be missing";
  return { kind: "commit", length, description };
}

function lostRange({ from, to }: Range, count?: number): Loss {
  // A range that starts just after a key has that key and a NUL for its start.
  const start = from === "" ? undefined : keyToPath(from.replace(/\0$/, ""));
  const end = to === beyond ? undefined : keyToPath(to.replace(/\0$/, ""));
  const where = [
    start === undefined ? "" : from.endsWith("\0") ? ` after ${quoted(start)}` : ` from ${quoted(start)} on`,
    end === undefined ? "" : to.endsWith("\0") ? ` up to ${quoted(end)}` : ` before ${quoted(end)}`,
  ].filter(Boolean);
  const description =
    count === undefined
      ? `any entries${where.join(" and")} are lost with the index`
      : `${entries(count)}${where.join(" and")} ${count === 1 ? "is" : "are"} lost with the index`;
  return {
    kind: "entries",
    description,
    ...(start !== undefined && { from: keyToPath(from) }),
    ...(end !== undefined && { to: keyToPath(to) }),
    ...(count !== undefined && { count }),
  };
}

/** Between loose leaves there is always room for more keys. That counts only where a leaf may be missing from the log. */
async function suspectGaps({ pieces, gaps }: Gathering, remains: Remains): Promise<Range[]> {
  const ends = new Map(pieces.map((piece) => [piece.to, piece]));
  const starts = new Map(pieces.map((piece) => [piece.first, piece]));
  const suspects: Range[] = [];
  for (const gap of gaps) {
    const [before, after] = [ends.get(gap.from), starts.get(gap.to)];
    let isWhole = false;
    if (before && after) isWhole = before.frameEnd === after.offset;
    else if (before && gap.to === beyond) isWhole = (await remains.frameAt(before.frameEnd)) !== undefined;
    else if (after && gap.from === "") {
      const [previous] = await remains.framesIn(0, after.offset);
      isWhole = endOf(previous) === after.offset;
    }
    if (!isWhole) suspects.push(gap);
  }
  return suspects;
}

/** The stretches of the entry table that are gone. `commit` is the newest that there is. */
export async function lostRanges(table: Gathering, remains: Remains, commit: Commit | undefined): Promise<Loss[]> {
  // A later version's leaves have those of earlier ones between them, so their order in the log says nothing.
  if (commit?.previous || table.pieces.some(({ origin }) => origin.age > 0)) {
    const older = table.pieces.filter(({ origin }) => origin.age > 0).map(({ first }) => first);
    return table.missing.map((page) => {
      const loss = lostRange(page, page.count);
      const last = floorIndex(older, page.to);
      const hasStandIns = [older[last], older[last - 1]].some((key) => key >= page.from && key < page.to);
      return hasStandIns ? { ...loss, description: `${loss.description}; those of older versions stand in` } : loss;
    });
  }
  const suspects = await suspectGaps(table, remains);
  const lost: Loss[] = [];
  let next = 0;
  const takeBefore = (key: Key): Range[] => {
    const start = next;
    while (next < suspects.length && suspects[next].from < key) next++;
    return suspects.slice(start, next);
  };
  for (const page of table.missing) {
    for (const gap of takeBefore(page.from)) lost.push(lostRange(gap));
    const within = takeBefore(page.to);
    lost.push(lostRange({ from: within[0]?.from ?? page.from, to: within.at(-1)?.to ?? page.to }, page.count));
  }
  return lost.concat(takeBefore(beyond).map((gap) => lostRange(gap)));
}

function describe({ kind, first, last, count, commit }: Doubt): string {
  const which = count === 1 ? quoted(first) : `${entries(count)}, ${quoted(first)} to ${quoted(last)}`;
  if (kind === "unvouched") return `${which}: recovered, but vouched for by no commit`;
  const source = commit === undefined ? "an older version that no commit vouches for" : `the older commit ${commit}`;
  return `${which}: recovered from ${source}, and perhaps changed or removed since`;
}

/** Cuts the entries that failed out of `pieces`, and tells of them and of those that are kept with a doubt. */
export async function sift(
  pieces: readonly Gathered[],
  verdicts: ReadonlyMap<number, Verdict>,
): Promise<{ kept: Gathered[]; lost: Loss[] }> {
  const kept: Gathered[] = [];
  const lost: Loss[] = [];
  let open: Doubt | undefined;
  let id = 0;
  for (const piece of pieces) {
    const node = await piece.load();
    const { age, commit } = piece.origin;
    let start = 0;
    for (let index = 0; index < piece.count; index++) {
      const verdict = verdicts.get(id++);
      const kind = age > 0 ? "older" : verdict || commit === undefined ? "unvouched" : undefined;
      if (typeof verdict === "object") {
        const path = keyToPath(copyOf(node.keys[index]));
        lost.push({ kind: "file", path, error: verdict, description: `${quoted(path)} is lost: ${verdict.message}` });
        if (start < index) kept.push(slice(piece, node, start, index));
        start = index + 1;
      } else if (!kind) open = undefined;
      else {
        const path = keyToPath(node.keys[index]);
        const source = kind === "older" && !verdict ? commit : undefined;
        if (open?.kind !== kind || open.commit !== source) {
          open = { kind, first: path, last: path, count: 0, description: "", ...(source && { commit: source }) };
          lost.push(open);
        }
        open.last = path;
        open.count++;
      }
    }
    if (start < piece.count) kept.push(slice(piece, node, start, piece.count));
  }
  for (const loss of lost) if ("first" in loss) loss.description = describe(loss);
  return { kept, lost };
}
