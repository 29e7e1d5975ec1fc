import { EMPTY, encode, type Fields, joinNamed } from "./encoding.js";
import type { FrameChange, Log, Reference } from "./log.js";
import { enumValue } from "./spec.js";

export type Root = { count: number; page?: Reference };

export interface Row {
  key: Buffer;
  value: Buffer;
  /** The leaf records below a branch record. */
  count?: number;
  /** Replaces fields of the `pageRecord`. */
  fields?: Fields;
}

/** A page about to be written, which a scenario may change. */
export interface Page {
  table: string;
  level: number;
  /** Its place in its level. */
  index: number;
  top: boolean;
  rows: Row[];
  /** Replaces fields of the `page`. */
  fields?: Fields;
  /** The count in the `root` that names it, if not the truth. */
  total?: number;
  frame?: FrameChange;
}

export type PageEdit = (page: Page) => void;

/** Writes a tree as CANONICAL.md says, all but its top page, and returns the function that writes that. */
export function writeTree(log: Log, table: string, leaves: Row[], pageSize: number, edit?: PageEdit): () => Root {
  let rows = leaves;
  for (let level = 0; rows.length > 0; level++) {
    const groups = split(rows, pageSize);
    const write = (group: Row[], index: number): Branch => {
      const page = { table, level, index, top: groups.length === 1, rows: group.map((row) => ({ ...row })) };
      edit?.(page);
      return writePage(log, page);
    };
    if (groups.length === 1) return () => write(groups[0], 0).root;
    rows = groups.map(write);
  }
  return () => ({ count: 0 });
}

/** The record that names a page in its parent. */
export type Branch = Row & { root: Root };

export function writePage(log: Log, page: Omit<Page, "index" | "top">): Branch {
  const { rows } = page;
  const records = rows.map((row, index) => pageRecord(row, rows[index - 1]));
  const fields = { table: enumValue("table", page.table), level: page.level, count: rows.length, ...page.fields };
  const content = joinNamed({
    page: encode("page", fields),
    records: encode("pageRecord[]", records),
  });
  const count = page.total ?? rows.reduce((sum, row) => sum + (row.count ?? 1), 0);
  const root = { count, page: log.write("page", content, 0, page.frame) };
  return { key: rows[0]?.key ?? EMPTY, value: encode("root", root), count, root };
}

function pageRecord(row: Row, before: Row | undefined): Fields {
  let shared = 0;
  while (before && shared < row.key.length && row.key[shared] === before.key[shared]) shared++;
  return { shared, suffix: row.key.subarray(shared), value: row.value, ...row.fields };
}

function split(rows: Row[], pageSize: number): Row[][] {
  const groups: Row[][] = [];
  let group: Row[] = [];
  let size = 0;
  for (const row of rows) {
    size += encode("pageRecord", pageRecord(row, group.at(-1))).length;
    group.push(row);
    if (group.length >= 2 && size >= pageSize) {
      groups.push(group);
      [group, size] = [[], 0];
    }
  }
  return group.length > 0 ? [...groups, group] : groups;
}
