import { type Catalog, commitSample } from "../catalog.js";
import type { Draft } from "../draft.js";
import { EMPTY, encode } from "../encoding.js";
import { listStep, readStep } from "../expectations.js";
import { hex, unhex } from "../manifest.js";
import { file, leaf, prose, TINY_PAGES, topPage } from "../samples.js";
import { type PageEdit, type Row, writePage } from "../tree.js";

/** Commits one entry under a chain of `depth` pages with one record each. */
export function commitChain(d: Draft, depth: number): void {
  const item = d.add(file("a"));
  item.entry.sha256 = undefined;
  const row: Row = { key: unhex(item.entry.path), value: encode("entry", { type: 1, fields: 0, size: 0 }) };
  let branch = writePage(d.log, { table: "entries", level: 0, rows: [row] });
  for (let level = 1; level < depth; level++) branch = writePage(d.log, { table: "entries", level, rows: [branch] });
  d.commit({ fields: { entries: branch.root } });
}

/** FORMAT.md §8. */
export function trees(c: Catalog): void {
  /** Eight entries, aa to hh, in four leaves under two branches and a top page. */
  const deep = (id: string, rule: string, description: string, page: PageEdit): void =>
    c.invalid(
      id,
      rule,
      description,
      (d) => {
        for (const name of "abcdefgh") d.add(file(name + name));
        d.commit({ page });
      },
      TINY_PAGES,
    );
  /** One page with the keys abc, abd and b. */
  const flat = (id: string, rule: string, description: string, edit: (rows: Row[]) => void): void =>
    c.invalid(id, rule, description, (d) => {
      for (const name of ["abc", "abd", "b"]) d.add(file(name));
      d.commit({ page: topPage("entries", (page) => edit(page.rows)) });
    });
  const setKey =
    (index: number, key: string | Buffer): PageEdit =>
    ({ rows }) => {
      rows[index].key = Buffer.from(key);
    };
  const store =
    (index: number, shared: number, suffix: string) =>
    (rows: Row[]): void => {
      rows[index].fields = { shared, suffix };
    };

  c.valid(
    "tree-five-levels",
    "T5 T6 T7 T8",
    "Entry and block tables of five levels, with two records to a page.",
    (d) => {
      for (let n = 0; n < 17; n++) d.add(file(`dir/${n}`, `content of file ${n}`.padEnd(20)));
    },
    { ...TINY_PAGES, blockSize: 20 },
  );
  c.valid(
    "tree-wide",
    "T3 T4",
    "300 entries with long shared prefixes, in several zstd pages.",
    (d) => {
      for (let n = 0; n < 300; n++)
        d.place(file(`assets/textures/${n % 7}/tile-${n}.png`), n % 50 ? [] : [d.store(prose(n + 1))]);
    },
    { codec: "zstd", pageSize: 1024 },
  );
  c.valid("tree-one-child", "T2", "Branches with a single record.", (d) => commitChain(d, 3));
  c.valid(
    "lookup-missing",
    "N13",
    "Paths before, between, under and after the entries of a deep tree.",
    (d) => {
      const items = ["b", "d/e", "ff", "h", "j"].map((name) => d.add(file(name, name)));
      const missing = ["a", "b/c", "c", "d", "f", "fff", "H", "i", "k"].map((path) => ({
        op: "read" as const,
        path: hex(path),
        error: "ERR_NOT_FOUND",
      }));
      return {
        steps: [
          ...missing,
          ...items.map((item) => readStep(d, item)),
          { op: "range", path: hex("c"), offset: 0, length: 1, error: "ERR_NOT_FOUND" },
        ],
      };
    },
    TINY_PAGES,
  );
  c.valid("lookup-in-empty", "N13", "A path in an archive with no entries.", (d) => ({
    steps: [listStep(d.commit()), { op: "read", path: hex("a"), error: "ERR_NOT_FOUND" }],
  }));

  c.invalidCommit("page-table-blocks", "T1", "The entries' page says table 2.", {
    page: topPage("entries", { fields: { table: 2 } }),
  });
  c.invalidCommit("page-table-extents", "T1", "The blocks' page says table 5.", {
    page: topPage("blocks", { fields: { table: 5 } }),
  });
  deep("leaf-table-0", "T1", "A leaf says table 0.", leaf("entries", 2, { fields: { table: 0 } }));

  c.invalidCommit("page-no-records", "T2", "The top page has no records.", {
    page: topPage("entries", { rows: [], total: 1 }),
  });
  deep(
    "branch-record-count-0",
    "T2",
    "A branch ends with a record whose count is 0.",
    topPage("entries", ({ rows }) => {
      rows.push({ key: Buffer.from("z"), value: encode("root", { count: 0 }), count: 0 });
    }),
  );

  flat("shared-in-first", "T3", "The first record shares a byte.", store(0, 1, "abc"));
  flat("shared-too-few", "T3", "A record shares one byte where it could share two.", store(1, 1, "bd"));
  flat("shared-none", "T3", "A record shares nothing where it could share two bytes.", store(1, 0, "abd"));
  flat("shared-too-many", "T3", "A record shares more bytes than the key before it has.", store(1, 4, "d"));

  flat("key-twice", "T4", "A key comes twice.", (rows) => void Object.assign(rows[1], { key: rows[0].key }));
  flat("keys-descend", "T4", "The keys are in reverse.", (rows) => void rows.reverse());
  flat(
    "key-prefix-last",
    "T4",
    "A key follows one that it is a prefix of.",
    (rows) => void Object.assign(rows[1], { key: Buffer.from("ab") }),
  );
  flat(
    "keys-signed-order",
    "T4",
    "Keys are sorted as signed bytes.",
    (rows) => void Object.assign(rows[0], { key: Buffer.from("é") }),
  );
  deep(
    "branch-keys-descend",
    "T4",
    "A branch lists its children in reverse.",
    topPage("entries", ({ rows }) => void rows.reverse()),
  );

  deep(
    "level-skipped",
    "T5",
    "A page of level 3 has children of level 1.",
    topPage("entries", { fields: { level: 3 } }),
  );
  deep(
    "level-repeated",
    "T5",
    "A page of level 1 has children of level 1.",
    topPage("entries", { fields: { level: 1 } }),
  );

  deep(
    "child-starts-later",
    "T6",
    "A branch's key is below its child's first key.",
    topPage("entries", setKey(1, "e")),
  );
  deep(
    "child-starts-earlier",
    "T6",
    "A branch's key is above its child's first key.",
    topPage("entries", setKey(1, "ef")),
  );
  deep(
    "page-held-twice",
    "T6",
    "Two branch records name one page.",
    topPage("entries", ({ rows }) => {
      rows[1].value = rows[0].value;
    }),
  );

  deep("key-at-bound", "T7", "A leaf's last key is the next leaf's first.", leaf("entries", 0, setKey(1, "cc")));
  deep(
    "key-past-bound",
    "T7",
    "A leaf's last key is above the next leaf's first.",
    leaf("entries", 0, setKey(1, "cd")),
  );
  deep(
    "key-past-inherited-bound",
    "T7",
    "A last child's key is above the bound that its parent was given.",
    leaf("entries", 1, setKey(1, "ef")),
  );

  c.invalidCommit("root-count-high", "T8", "The commit counts two entries, and the leaf has one.", {
    page: topPage("entries", { total: 2 }),
  });
  deep(
    "root-count-low",
    "T8",
    "The commit counts 7 entries, and the top page's children 8.",
    topPage("entries", { total: 7 }),
  );
  deep("leaf-count-low", "T8", "A branch counts one record for a leaf of two.", leaf("entries", 3, { total: 1 }));
  c.invalidCommit("block-count-high", "T8", "The commit counts two blocks, and the leaf has one.", {
    page: topPage("blocks", { total: 2 }),
  });

  for (const [id, key] of Object.entries({ 0: EMPTY, 7: Buffer.alloc(7), 9: Buffer.alloc(9) })) {
    c.invalid(`block-key-${id}-bytes`, "T9", `A key of the block table has ${id} bytes.`, (d) =>
      commitSample(d, { page: topPage("blocks", setKey(0, key)) }),
    );
  }
}
