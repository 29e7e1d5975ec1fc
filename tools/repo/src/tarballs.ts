import { existsSync, mkdirSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { npm } from "./npm.js";
import { type Package, published, root } from "./workspace.js";

const destination = "dist/tarballs";

/** Where `packAll` puts a package. */
export function tarballOf({ manifest: { name, version } }: Package): string {
  return join(root, destination, `${name.slice(1).replace("/", "-")}-${version}.tgz`);
}

/** The compiler leaves behind what it once made of a source file that is gone. */
function removeLeftovers({ directory }: Package): void {
  const dist = join(root, directory, "dist");
  if (!existsSync(dist)) return;
  for (const file of readdirSync(dist, { recursive: true, encoding: "utf8" })) {
    const stem = /^(.*)\.d\.ts$/.exec(file)?.[1];
    if (stem === undefined || existsSync(join(root, directory, "src", `${stem}.ts`))) continue;
    for (const extension of [".d.ts", ".js"]) rmSync(join(dist, stem + extension), { force: true });
  }
}

/** Packs every published package as it was last built, and gives the tarballs. */
export function packAll(): string[] {
  const all = published();
  all.forEach(removeLeftovers);
  rmSync(join(root, destination), { recursive: true, force: true });
  mkdirSync(join(root, destination), { recursive: true });
  npm(["pack", "--pack-destination", destination, ...all.map(({ directory }) => `--workspace=${directory}`)], root);
  return all.map(tarballOf);
}
