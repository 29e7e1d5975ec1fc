import { foldName } from "@tuckbox/reader/internal";
import type { Catalog } from "./catalog.js";
import type { Rows } from "./outline.js";

const beyondAscii = /[^\0-\x7f]/;

function fold(text: string): string {
  // A sigma is lower-cased by its place in the word, and a search term may stop anywhere.
  return beyondAscii.test(text) ? foldName(text).replaceAll("ς", "σ") : text.toLowerCase();
}

/** Finds the paths that hold every word of a query, whatever their case. `*` parts words as a space does. */
export class Search {
  readonly #catalog: Catalog;
  readonly #folded: string[] = [];
  #query = "";
  #found: number[] = [];
  #checked = 0;

  constructor(catalog: Catalog) {
    this.#catalog = catalog;
  }

  /** Searches on for some milliseconds. While the answer is `behind` the catalog, ask again. */
  rows(query: string, start: number, end: number): Rows & { behind: boolean } {
    const { paths, types, sizes, state } = this.#catalog;
    if (typeof state === "object") throw state.error;
    if (query !== this.#query) [this.#query, this.#found, this.#checked] = [query, [], 0];
    const words = fold(query).split(/[\s*]+/);
    const deadline = performance.now() + 25;
    let id = this.#checked;
    for (; id < paths.length && (id % 4096 > 0 || performance.now() < deadline); id++) {
      this.#folded[id] ??= fold(paths[id]);
      const path = this.#folded[id];
      if (words.every((word) => path.includes(word))) this.#found.push(id);
    }
    this.#checked = id;
    const behind = id < paths.length;
    const rows = this.#found
      .slice(start, end)
      .map((i) => ({ path: paths[i], type: types[i], size: sizes[i], level: 1 }));
    return { count: this.#found.length, rows, behind, loading: behind || state === "reading" };
  }
}
