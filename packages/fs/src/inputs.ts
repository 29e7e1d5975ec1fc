import { statSync } from "node:fs";
import { isAbsolute, relative, resolve, sep } from "node:path";
import { type EntryType, UsageError } from "@tuckbox/format";
import { type Key, keyToPath, parentOf, pathToKey } from "@tuckbox/format/internal";
import { fileError } from "@tuckbox/storage/internal";
import { joinKeys, lstat, onDisk, realPath, typeOf } from "./disk.js";

/** Something on disk, and the path that it has in the archive. That is empty for a directory whose children go in at the top. */
export interface Item {
  key: Key;
  disk: Key;
  type: EntryType | "special";
}

function slashed(path: Key): Key {
  return sep === "/" ? path : path.replaceAll(sep, "/");
}

function within(directory: Key, path: Key): Key | undefined {
  const rest = slashed(relative(directory, path));
  return rest === ".." || rest.startsWith("../") || isAbsolute(rest) ? undefined : rest;
}

function resolveInput(given: Key, base: Key): Item {
  const input = slashed(given);
  const joined = isAbsolute(input) ? input : joinKeys(base, input);
  // ".." after a symlink leads elsewhere than its spelling suggests, so the system resolves all up to the last of them.
  const [, head, rest] = /^(.*\/\.\.)(?:\/|$)(.*)$/s.exec(joined) ?? [];
  const path = slashed(head ? resolve(realPath(head), `./${rest}`) : resolve(joined));
  // As with other tools, "link/" means the directory that the link leads to.
  const follow = /(?:^|\/)\.{0,2}$/.test(input);
  const stats = follow ? statSync(onDisk(joined)) : (lstat(joined) ?? statSync(onDisk(joined)));
  const name = path.slice(path.lastIndexOf("/") + 1);
  const key = within(base, path) ?? within(base, joinKeys(realPath(parentOf(path) || "/"), name)) ?? name;
  return { key, disk: follow ? realPath(path) : path, type: typeOf(stats) };
}

function realPlace({ disk }: Item): Key {
  return joinKeys(realPath(parentOf(disk) || "/"), disk.slice(disk.lastIndexOf("/") + 1));
}

/**
 * Names the inputs: one inside `directory` keeps its relative path, and any other is stored under its last component.
 * An input that another one covers is dropped. One that is missing, or would take another's name, is an error.
 */
export function resolveInputs(inputs: readonly string[], directory = "."): Item[] {
  let base: Key;
  try {
    base = slashed(realPath(joinKeys(pathToKey(directory), ".")));
  } catch (error) {
    throw fileError(error, "enter", directory);
  }
  const items = inputs.map((input) => {
    if (input === "") throw new UsageError("an input's path is empty");
    try {
      return resolveInput(pathToKey(input), base);
    } catch (error) {
      throw fileError(error, "read", input);
    }
  });
  const kept = new Map<Key, Item>();
  for (const item of items.sort((a, b) => (a.key < b.key ? -1 : a.key > b.key ? 1 : 0))) {
    let above = item.key;
    while (above !== "" && !kept.has(above)) above = parentOf(above);
    const outer = kept.get(above);
    if (outer) {
      const covered = joinKeys(realPlace(outer), item.key.slice(above === "" ? 0 : above.length + 1));
      if (covered === realPlace(item)) continue;
      if (above !== "" || item.key === "" || lstat(joinKeys(outer.disk, item.key.split("/")[0]))) {
        const both = `${keyToPath(outer.disk)} and ${keyToPath(item.disk)}`;
        throw new UsageError(
          `${both} would both be stored at "${keyToPath(item.key)}"; pack from a directory above both`,
        );
      }
    }
    kept.set(item.key, item);
  }
  return [...kept.values()];
}
