/** Istanbul's counters for one file: statements, and the arms of each branch. */
interface Counters {
  s: Record<string, number>;
  b: Record<string, number[]>;
}

interface Tracked {
  counters: Counters;
  statements: number;
  branches: number[][];
  /** For each counter, statements first, a bit for each order of magnitude that one input has driven it to. */
  seen: Uint8Array;
}

export interface Share {
  statements: [covered: number, total: number];
  branches: [covered: number, total: number];
}

/** Tells whether an input made the instrumented code do anything new. Without instrumentation, none does. */
export class Coverage {
  readonly #files = new Map<string, Tracked>();

  /** Takes in the counts since the last call, and clears them. */
  collect(): boolean {
    const all = (globalThis as { __coverage__?: Record<string, Counters> }).__coverage__ ?? {};
    let isNew = false;
    for (const name in all) {
      const { counters, statements, branches, seen } = this.#files.get(name) ?? this.#track(name, all[name]);
      let at = 0;
      const take = (counts: Record<number, number>, length: number): void => {
        for (let i = 0; i < length; i++, at++) {
          if (counts[i] === 0) continue;
          const bit = 1 << Math.min(7, 31 - Math.clz32(counts[i]));
          isNew ||= (seen[at] & bit) === 0;
          seen[at] |= bit;
          counts[i] = 0;
        }
      };
      take(counters.s, statements);
      for (const arms of branches) take(arms, arms.length);
    }
    return isNew;
  }

  #track(name: string, counters: Counters): Tracked {
    const statements = Object.keys(counters.s).length;
    const branches = Object.values(counters.b);
    const tracked = { counters, statements, branches, seen: new Uint8Array(statements + branches.flat().length) };
    this.#files.set(name, tracked);
    return tracked;
  }

  /** By directory, over the files that were loaded. */
  shares(): Map<string, Share> {
    const shares = new Map<string, Share>();
    for (const [name, { statements, seen }] of [...this.#files].sort(([a], [b]) => (a < b ? -1 : 1))) {
      const directory = name.slice(0, name.lastIndexOf("/"));
      const share = shares.get(directory) ?? { statements: [0, 0], branches: [0, 0] };
      shares.set(directory, share);
      for (const [at, bits] of seen.entries()) {
        const pair = at < statements ? share.statements : share.branches;
        if (bits > 0) pair[0]++;
        pair[1]++;
      }
    }
    return shares;
  }
}
