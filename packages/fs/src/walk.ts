import { readdirSync } from "node:fs";
import { type Key, keyToPath } from "@tuckbox/format/internal";
import { joinKeys, lstat, onDisk, typeOf } from "./disk.js";
import type { Item } from "./inputs.js";
import { compilePatterns } from "./patterns.js";

/** Patterns are in gitignore syntax, and are matched against the paths that entries have in the archive. */
export interface FilterOptions {
  /** Take only what matches, with the directories that lead to it. */
  include?: string[];
  /** Leave out what matches, even if it is included. */
  exclude?: string[];
}

export interface Filter {
  excludes(item: Pick<Item, "key" | "type">): boolean;
  includes(item: Pick<Item, "key" | "type">): boolean;
}

export async function compileFilter(options: FilterOptions): Promise<Filter> {
  const [include, exclude] = await Promise.all([compilePatterns(options.include), compilePatterns(options.exclude)]);
  return {
    excludes: ({ key, type }) => exclude?.(keyToPath(key), type === "directory") ?? false,
    includes: ({ key, type }) => include?.(keyToPath(key), type === "directory") ?? true,
  };
}

function listing({ key, disk }: Item): Item[] {
  const item = (name: Key, type: Item["type"]): Item => ({
    key: joinKeys(key, name),
    disk: joinKeys(disk, name),
    type,
  });
  let items: Item[];
  try {
    items = readdirSync(onDisk(disk), { encoding: "latin1", withFileTypes: true }).map((found) =>
      item(found.name, typeOf(found)),
    );
  } catch {
    // Where a file system does not tell types, Node looks them up under names that it has encoded wrongly.
    items = readdirSync(onDisk(disk), "latin1").map((name) => {
      const stats = lstat(joinKeys(disk, name));
      return item(name, stats ? typeOf(stats) : "file");
    });
  }
  return items.sort((a, b) => (a.key < b.key ? 1 : -1));
}

export interface WalkHooks {
  /** Whether to leave a directory out, with all that is in it. */
  skips(directory: Item): boolean;
  unreadable(directory: Item, error: unknown): void;
}

/** Yields the roots and all below them, sorted by name, each directory before its children. Symlinks are never followed. */
export function* walk(roots: readonly Item[], filter: Filter, hooks: WalkHooks): Generator<Item> {
  const stack = roots.toReversed();
  /** Directories above the current item that are yielded only if something in them is included. */
  let waiting: Item[] = [];
  for (let item = stack.pop(); item; item = stack.pop()) {
    const { key } = item;
    if (key !== "" && filter.excludes(item)) continue;
    if (item.type === "directory" && hooks.skips(item)) continue;
    if (waiting.length > 0) waiting = waiting.filter((directory) => key.startsWith(`${directory.key}/`));
    if (key !== "" && filter.includes(item)) {
      if (waiting.length > 0) yield* waiting.splice(0);
      yield item;
    } else if (key !== "" && item.type === "directory") waiting.push(item);
    if (item.type !== "directory") continue;
    try {
      for (const child of listing(item)) stack.push(child);
    } catch (error) {
      hooks.unreadable(item, error);
    }
  }
}
