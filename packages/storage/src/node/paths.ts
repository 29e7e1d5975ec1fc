import { bytesToPath, UsageError } from "@tuckbox/format";
import { toFsPath } from "../fs-path.js";
import { schemeOf } from "../location.js";

// Importing node:fs would load its streams and promises too, which every start-up would pay for.
const fs = process.getBuiltinModule("node:fs");
const { basename, dirname, isAbsolute, join, sep } = process.getBuiltinModule("node:path");

/** The path that a path or `file:` URL stands for. */
export function pathOf(location: string | URL): string {
  if (location === "") throw new UsageError("the path is empty");
  if (schemeOf(location) === undefined) return location as string;
  try {
    return process.getBuiltinModule("node:url").fileURLToPath(location);
  } catch (cause) {
    throw new UsageError(`the URL does not name a local file: ${(cause as Error).message}`, { cause });
  }
}

export function realPath(path: string): string {
  return bytesToPath(fs.realpathSync.native(toFsPath(path), "buffer"));
}

/** `path` in its real directory. The last component need not exist, and is not followed. */
export function inRealDirectory(path: string): string {
  return join(realPath(dirname(path)), basename(path));
}

/** Every path that `path` leads through as its symlinks are followed. The last is no symlink, and need not exist. */
export function* linkChain(path: string): Generator<string> {
  let current = path;
  for (let hops = 0; hops < 40; hops++) {
    current = inRealDirectory(current);
    yield current;
    if (!fs.lstatSync(toFsPath(current), { throwIfNoEntry: false })?.isSymbolicLink()) return;
    const target = bytesToPath(fs.readlinkSync(toFsPath(current), "buffer"));
    current = isAbsolute(target) ? target : dirname(current) + sep + target;
  }
  throw Object.assign(new Error("too many symlinks"), { code: "ELOOP" });
}

export function followLinks(path: string): string {
  return [...linkChain(path)].pop() as string;
}

export function namesIn(directory: string): string[] {
  return fs.readdirSync(toFsPath(directory), "buffer").map((name) => bytesToPath(name));
}
