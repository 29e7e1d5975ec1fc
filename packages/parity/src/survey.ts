import { type ByteRange, TuckboxError } from "@tuckbox/format";
import { equalBytes, syncMarker } from "@tuckbox/format/internal";
import type { Source } from "@tuckbox/storage";
import { type Group, layoutOf } from "./group.js";
import { endOf, firstAfter, merge } from "./ranges.js";
import { type Origin, type Scan, type Sighting, sameOrigin } from "./scan.js";

/** Bytes that a group protects or fills, by their position in the file. */
interface Claim extends ByteRange {
  group: Group;
}

/** The parity that an archive can rely on (PARITY.md §4). Ranges are positions in the file. */
export interface Survey {
  origin: Origin;
  groups: Group[];
  /** Sorted and apart. */
  claims: Claim[];
  /** What crashes left between versions. It is no damage, and must stay as it is. */
  skipped: ByteRange[];
}

/** The header's word, or without it, that of the frames that protect a header and stand where they say. */
function findOrigin(scan: Scan): Origin | undefined {
  if (!(scan.header instanceof TuckboxError)) return scan.header;
  const sightings = scan.sightings.filter(({ group }) => group.headerRoom > 0);
  return sightings.sort((a, b) => b.frames - a.frames)[0]?.origin;
}

function claimsOf(group: Group, { headerLength }: Origin): Claim[] {
  const { pieces, run } = layoutOf(group);
  return [...pieces, run].map(({ offset, length }) => ({ offset: headerLength + offset, length, group }));
}

/** Where groups claim the same bytes, keeps the one with more frames. */
function withoutRivals(sightings: Sighting[], origin: Origin): Group[] {
  const frames = new Map(sightings.map((sighting) => [sighting.group, sighting.frames]));
  const claims = sightings.flatMap(({ group }) => claimsOf(group, origin)).sort((a, b) => a.offset - b.offset);
  let last: Claim | undefined;
  for (const claim of claims) {
    const votes = frames.get(claim.group);
    if (votes === undefined) continue;
    if (last && endOf(last) > claim.offset) {
      const loser = (frames.get(last.group) ?? 0) >= votes ? claim : last;
      frames.delete(loser.group);
      if (loser === claim) continue;
    }
    last = claim;
  }
  return [...frames.keys()];
}

/**
 * A crash may cut a group short, and the next version then stands where the rest was meant to. If that version has
 * parity, it says so itself. If not, the sign is a later commit, and no frame where the group should end.
 */
async function withoutTorn(
  source: Source,
  scan: Scan,
  origin: Origin,
  all: Sighting[],
  signal?: AbortSignal,
): Promise<Sighting[]> {
  const commits = scan.commits.filter((commit) => sameOrigin(commit.origin, origin));
  const sightings = all.toSorted((a, b) => b.group.runOffset - a.group.runOffset);
  const kept: Sighting[] = [];
  let next: Group | undefined;
  let limit = Number.POSITIVE_INFINITY;
  for (const sighting of sightings) {
    const { group } = sighting;
    const isLast = group.versionOffset !== next?.versionOffset;
    if (next && isLast) limit = Math.min(limit, next.versionOffset - next.skippedLength);
    next = group;
    const { end } = layoutOf(group);
    if (end > limit) continue;
    const position = origin.headerLength + end;
    const commit = commits[firstAfter(commits, origin.headerLength + group.runOffset)];
    if (isLast && commit && endOf(commit) !== position && endOf(commit) <= origin.headerLength + limit) {
      const there = position + 4 <= source.size ? await source.read(position, 4, signal) : new Uint8Array(0);
      if (!equalBytes(there, syncMarker)) continue;
    }
    kept.push(sighting);
  }
  return kept.reverse();
}

/** Gives `undefined` if the header is damaged and no parity knows it. */
export async function surveyParity(source: Source, scan: Scan, signal?: AbortSignal): Promise<Survey | undefined> {
  const origin = findOrigin(scan);
  if (!origin) return undefined;
  const own = scan.sightings.filter((sighting) => sameOrigin(sighting.origin, origin));
  const groups = withoutRivals(await withoutTorn(source, scan, origin, own, signal), origin);
  const claims = groups.flatMap((group) => claimsOf(group, origin)).sort((a, b) => a.offset - b.offset);
  const skipped = groups.map(({ versionOffset, skippedLength }) => ({
    offset: origin.headerLength + versionOffset - skippedLength,
    length: skippedLength,
  }));
  return { origin, groups, claims, skipped: merge(skipped) };
}
