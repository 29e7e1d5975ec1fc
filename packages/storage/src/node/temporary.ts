import * as fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { pathToBytes } from "@tuckbox/format";
import { errnoOf } from "../file-error.js";
import { toFsPath } from "../fs-path.js";
import { isAlive, newTag, pidOf, shortHash } from "./owner.js";
import { namesIn } from "./paths.js";

const suffix = ".tuckbox-tmp";
const longestStem = 64;
/** How long a temporary file of an owner that cannot be looked up may lie untouched. */
const patience = 24 * 3600 * 1000;

const noHardLinks = new Set(["EPERM", "ENOTSUP", "EOPNOTSUPP", "ENOSYS", "EMLINK", "EINVAL", "EACCES", "EISDIR"]);

/** The start of the hidden names that belong to `target`. It is short even where the target's name is not. */
export function stemOf(target: string): string {
  const name = basename(target);
  const bytes = pathToBytes(name);
  return join(dirname(target), `.${bytes.length > longestStem ? shortHash(bytes, 32) : name}`);
}

/** A fresh path beside `target`. */
export function temporaryPath(target: string): string {
  return `${stemOf(target)}.${newTag()}${suffix}`;
}

/** Removes the temporary files of `target` whose owners are dead, as far as it can. */
export function sweepTemporaries(target: string): void {
  const directory = dirname(target);
  const prefix = `${basename(stemOf(target))}.`;
  attempt(() => {
    for (const name of namesIn(directory)) {
      if (!name.startsWith(prefix) || !name.endsWith(suffix)) continue;
      const tag = name.slice(prefix.length, -suffix.length);
      if (pidOf(tag) === undefined) continue;
      const path = join(directory, name);
      attempt(() => {
        if (!isAlive(tag, Date.now() - fs.lstatSync(toFsPath(path)).mtimeMs, patience)) remove(path);
      });
    }
  });
}

/** Removes a file or a directory tree, as far as it can. */
export function remove(path: string): void {
  attempt(() => fs.rmSync(toFsPath(path), { recursive: true, force: true }));
}

/** For tidying up, whose failure must not hide the outcome of the work. */
export function attempt(step: () => void): void {
  try {
    step();
  } catch {
    // The next writer tries again.
  }
}

/** Renames `from` to `to`, or fails with EEXIST: of several that race, one wins. */
export function renameExclusive(from: string, to: string): void {
  try {
    fs.linkSync(toFsPath(from), toFsPath(to));
  } catch (error) {
    if (!noHardLinks.has(errnoOf(error) ?? "")) throw error;
    // Without hard links, an empty file claims the name.
    fs.closeSync(fs.openSync(toFsPath(to), "wx"));
    try {
      fs.renameSync(toFsPath(from), toFsPath(to));
    } catch (error) {
      remove(to);
      throw error;
    }
  }
  remove(from);
}

const exitSteps = new Set<() => void>();

function runExitSteps(): void {
  for (const step of exitSteps) attempt(step);
}

/** Runs `step` if the process exits before the returned function is called. */
export function onExit(step: () => void): () => void {
  if (exitSteps.size === 0) process.on("exit", runExitSteps);
  exitSteps.add(step);
  return () => {
    if (exitSteps.delete(step) && exitSteps.size === 0) process.off("exit", runExitSteps);
  };
}
