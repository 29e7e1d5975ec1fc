import { type Catalog, commitSample, type Options } from "../catalog.js";
import type { Draft, Item } from "../draft.js";
import { be64, encode } from "../encoding.js";
import { type Extent, hole, inlineExtents } from "../entry.js";
import { rangeStep, usualSteps } from "../expectations.js";
import type { Step } from "../manifest.js";
import { addZero, file, firstValue, leaf, noise, prose, TINY_PAGES, topPage } from "../samples.js";
import type { PageEdit } from "../tree.js";

const GIB = 2 ** 30;

/** A file of `count` extents of 4 bytes each, which run backwards through the content; every fifth is a hole. */
function fragmented(d: Draft, count: number): Item {
  const { offset } = d.store(noise(4 * count));
  const extent = (n: number): Extent =>
    n % 5 === 2 ? hole(4) : { source: 1, offset: offset + 4 * (count - 1 - n), length: 4 };
  return d.place(
    file("a"),
    Array.from({ length: count }, (_, n) => extent(n)),
  );
}

function withRanges(d: Draft, item: Item, ranges: [number, number][]): { steps: Step[] } {
  d.commit();
  return { steps: [...usualSteps(d), ...ranges.map(([offset, length]) => rangeStep(d, item, offset, length))] };
}

/** The extents of FORMAT.md §9, and §10. */
export function extents(c: Catalog): void {
  reading(c);
  const table = (id: string, rule: string, description: string, page: PageEdit, options?: Options): void =>
    c.invalid(
      id,
      rule,
      description,
      (d) => {
        fragmented(d, 34);
        d.commit({ page });
      },
      options,
    );
  const setLength =
    (index: number, length: number): PageEdit =>
    ({ rows }) => {
      rows[index].value = encode("extent", hole(length));
    };

  c.invalid("extents-33-inline", "N8", "33 inline extents.", (d) => {
    const item = fragmented(d, 33);
    item.fields = { extentCount: 33, extents: inlineExtents(item.extents) };
  });
  c.invalid("extent-table-of-32", "N8", "An extent table of 32 extents.", (d) => {
    fragmented(d, 32).fields = { extentCount: 0 };
  });
  c.invalid("extent-table-empty", "N8", "An extent table with a count of 0.", (d) => {
    d.place(file("a"), [hole(5)], { extentCount: 0, extentTable: { count: 0 } });
  });

  c.invalid("extent-length-0", "N9", "An inline extent has length 0.", (d) => {
    const stored = d.store(prose(10));
    d.place(file("a"), [{ ...stored, length: 0 }, stored]);
  });
  c.invalid(
    "hole-length-0",
    "N9",
    "A hole has length 0.",
    (d) => void d.place(file("a"), [hole(0), d.store(prose(10))]),
  );
  c.invalid(
    "last-extent-empty",
    "N9",
    "The extents before the last take up all of `size`.",
    (d) => void d.place(file("a"), [d.store(prose(10)), hole(0)]),
  );
  c.invalid(
    "extents-past-size",
    "N9",
    "The extents before the last take more than `size`.",
    (d) => void d.place(file("a"), [d.store(prose(10)), hole(1)], { size: 9 }),
  );
  table(
    "table-extent-length-0",
    "N9",
    "An extent table ends with an extent of length 0.",
    topPage("extents", ({ rows }) => {
      rows.push({ key: be64(136), value: encode("extent", hole(0)) });
    }),
  );

  table(
    "extents-start-late",
    "N10",
    "The first extent starts at 1.",
    topPage("extents", ({ rows }) => {
      rows[0] = { key: be64(1), value: encode("extent", hole(3)) };
    }),
  );
  table("extents-gap", "N10", "A byte lies between two extents.", topPage("extents", setLength(7, 3)));
  table("extents-overlap", "N10", "Two extents share a byte.", topPage("extents", setLength(7, 5)));
  table("extents-end-early", "N10", "The last extent ends before `size`.", topPage("extents", setLength(33, 3)));
  table("extents-end-late", "N10", "The last extent ends after `size`.", topPage("extents", setLength(33, 5)));
  table(
    "extents-gap-at-bound",
    "N10",
    "A leaf's last extent ends before the leaf's bound.",
    leaf("extents", 1, setLength(1, 3)),
    TINY_PAGES,
  );
  table(
    "extent-key-9-bytes",
    "T9",
    "A key of an extent table has 9 bytes.",
    topPage("extents", ({ rows }) => {
      rows[33].key = addZero(rows[33].key);
    }),
  );
  table(
    "extent-record-extra-byte",
    "E4",
    "A byte follows an extent in a table.",
    topPage("extents", firstValue(addZero)),
  );

  const past = (id: string, description: string, stored: number, offset: number, length: number): void =>
    c.invalid(id, "N11", description, (d) => {
      d.store(prose(stored));
      d.place(file("a"), [{ source: 1, offset, length }]);
    });
  past("extent-past-content", "An extent ends one byte past `contentLength`.", 100, 50, 51);
  past("extent-far-past-content", "An extent starts at 2^53 − 1.", 100, 2 ** 53 - 1, 2);
  past("extent-without-content", "An extent in an archive with no content stream.", 0, 0, 1);

  tiling(c);
}

function reading(c: Catalog): void {
  c.valid(
    "ranges",
    "§9",
    "Ranges within, across and at the edges of blocks, and past the end of the file.",
    (d) => {
      d.add(file("a", "pushes the next file off the block boundary"));
      const item = d.add(file("b", prose(1000)));
      return withRanges(d, item, [
        [0, 1],
        [84, 1],
        [85, 1],
        [84, 2],
        [85, 128],
        [10, 900],
        [0, 1000],
        [999, 1],
        [990, 100],
        [1000, 1],
        [5000, 10],
        [500, 0],
        [0, 2 ** 40],
        [2 ** 40, 1],
      ]);
    },
    { blockSize: 128 },
  );
  c.valid("range-of-empty-file", "§9", "A range of an empty file.", (d) =>
    withRanges(d, d.add(file("a")), [
      [0, 0],
      [0, 10],
    ]),
  );
  c.valid("holes", "§9", "Holes first, between and last, and a file that is one hole.", (d) => {
    d.place(file("all-hole"), [hole(70_000)]);
    const item = d.place(file("mixed"), [hole(10), d.store(prose(20)), hole(5000), d.store(noise(20)), hole(1)]);
    return withRanges(d, item, [
      [0, 10],
      [9, 2],
      [29, 2],
      [100, 100],
      [5029, 30],
    ]);
  });
  c.valid("hole-over-4-gib", "§9", "Content on both sides of a hole of 5 GiB.", (d) => {
    const item = d.place(file("sparse"), [d.store(prose(100)), hole(5 * GIB), d.store(noise(100))]);
    return withRanges(d, item, [
      [90, 20],
      [2 * GIB - 5, 10],
      [4 * GIB, 50],
      [5 * GIB + 90, 20],
      [5 * GIB + 150, 100],
    ]);
  });
  c.valid(
    "extent-table-over-4-gib",
    "N10",
    "An extent table whose keys reach 2^45.",
    (d) => {
      const pieces = Array.from({ length: 33 }, (_, n) => [
        d.store(Buffer.from(`piece ${n}`.padEnd(16))),
        hole(2 ** 40 - 16),
      ]);
      const item = d.place(file("sparse"), pieces.flat());
      return withRanges(
        d,
        item,
        [0, 1, 17, 32].map((n) => [Math.max(n * 2 ** 40 - 4, 0), 24]),
      );
    },
    { pageSize: 200 },
  );
  c.valid(
    "extents-shared",
    "§9",
    "Extents that repeat, overlap and are not merged; some content is unused.",
    (d) => {
      d.store(noise(300));
      const at = (offset: number, length: number): Extent => ({ source: 1, offset, length });
      d.place(file("a"), [at(200, 50), at(200, 50), at(0, 10), at(10, 10), hole(1), hole(1)]);
      d.place(file("b"), [at(5, 220)]);
    },
    { blockSize: 64 },
  );
  c.valid("extents-32-inline", "N8", "32 inline extents.", (d) =>
    withRanges(d, fragmented(d, 32), [
      [3, 10],
      [124, 4],
    ]),
  );
  c.valid("extent-table-of-33", "N8 N10", "The smallest extent table.", (d) =>
    withRanges(d, fragmented(d, 33), [
      [3, 10],
      [128, 9],
    ]),
  );
  c.valid(
    "extent-table-deep",
    "N10",
    "An extent table of three levels.",
    (d) =>
      withRanges(d, fragmented(d, 60), [
        [0, 1],
        [101, 50],
        [239, 1],
      ]),
    { pageSize: 60 },
  );
  c.valid("blocks-uneven", "D1 B2", "Blocks of 1, 700, 1 and 30 bytes, whatever `settings` says.", (d) => {
    for (const length of [1, 700, 1, 30]) {
      d.store(noise(length, `block ${d.blocks.length}`));
      d.flush();
    }
    return withRanges(d, d.place(file("a"), [{ source: 1, offset: 0, length: 732 }]), [
      [0, 2],
      [700, 3],
    ]);
  });
}

function tiling(c: Catalog): void {
  /** Blocks of 64 bytes at these positions, and a file that takes all of the content stream. */
  const at = (id: string, description: string, positions: number[], contentLength: number, options?: Options): void =>
    c.invalid(
      id,
      "D1",
      description,
      (d) => {
        for (const position of positions) {
          d.contentLength = position;
          d.store(noise(64));
          d.flush();
        }
        d.contentLength = contentLength;
        d.place(file("a"), [{ source: 1, offset: 0, length: contentLength }]);
      },
      options,
    );
  at("blocks-start-late", "The first block starts at 1.", [1, 65], 129);
  at("blocks-gap", "A byte lies between two blocks.", [0, 65], 129);
  at("blocks-overlap", "Two blocks share a byte.", [0, 63], 127);
  at("blocks-end-early", "The last block ends before `contentLength`.", [0, 64], 129);
  at("blocks-end-late", "The last block ends after `contentLength`.", [0, 64], 127);
  at("blocks-gap-at-bound", "A leaf's last block ends before the leaf's bound.", [0, 64, 129, 193], 257, TINY_PAGES);
  at("blocks-overlap-at-bound", "A leaf's last block ends after the leaf's bound.", [0, 64, 127, 191], 255, TINY_PAGES);
  c.invalid("block-record-length-0", "D1", "The block table ends with a record of length 0.", (d) => {
    const frame = d.log.write("data", Buffer.of(1), 300);
    commitSample(d, {
      page: topPage(
        "blocks",
        ({ rows }) => void rows.push({ key: be64(300), value: encode("block", { length: 0, frame }) }),
      ),
    });
  });
}
