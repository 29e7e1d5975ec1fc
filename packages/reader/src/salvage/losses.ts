import type { TuckboxError } from "@tuckbox/format";
import { keyToPath } from "@tuckbox/format/internal";
import type { Commit } from "../commit.js";
import { beyond, type Gathered, type Gathering, type Range } from "./gather.js";
import { copyOf, slice } from "./rebuilt.js";
import type { Verdict } from "./trial.js";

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
    ? `the ${length} bytes after commit ${last.number} have no commit: it is damaged, or the write was broken off; entries added there may be missing`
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

/** The stretches of the entry table that are gone. `hasCommit` says that every one of them has a count. */
export function lostRanges({ pieces, missing, gaps }: Gathering, hasCommit: boolean): Loss[] {
  const counted = missing.map((page) => lostRange(page, page.count));
  if (hasCommit) return counted;
  // Between loose leaves there is always room for more keys; that counts only where damage lies between them.
  const ends = new Map(pieces.map((piece) => [piece.to, piece]));
  const starts = new Map(pieces.map((piece) => [piece.first, piece]));
  const known = new Set(missing.flatMap(({ from, to }) => [from, to]));
  const uncounted = gaps.filter(({ from, to }) => {
    const [before, after] = [ends.get(from), starts.get(to)];
    return !known.has(from) && !known.has(to) && !(before && after && before.frameEnd === after.offset);
  });
  return counted.concat(uncounted.map((gap) => lostRange(gap)));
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
