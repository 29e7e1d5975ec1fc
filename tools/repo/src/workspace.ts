import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const root: string = fileURLToPath(new URL("../../..", import.meta.url));

export const scope = "@tuckbox/";

export const dependencyKinds = ["dependencies", "optionalDependencies", "peerDependencies", "devDependencies"] as const;

export interface Manifest extends Partial<Record<(typeof dependencyKinds)[number], Record<string, string>>> {
  name: string;
  version: string;
  private?: boolean;
  workspaces?: string[];
  files?: string[];
  exports?: string | Record<string, string | { default: string }>;
}

export interface Package {
  /** From the top of the checkout, with forward slashes. */
  directory: string;
  manifest: Manifest;
}

export function readManifest(directory: string): Manifest {
  return JSON.parse(readFileSync(join(directory, "package.json"), "utf8"));
}

/** The npm packages of the checkout at `top`. */
export function packages(top: string = root): Package[] {
  return (readManifest(top).workspaces ?? [])
    .flatMap((pattern) => {
      if (!pattern.endsWith("/*")) return [pattern];
      const parent = pattern.slice(0, -2);
      return readdirSync(join(top, parent)).map((name) => `${parent}/${name}`);
    })
    .filter((directory) => existsSync(join(top, directory, "package.json")))
    .sort()
    .map((directory) => ({ directory, manifest: readManifest(join(top, directory)) }));
}

export function published(top: string = root): Package[] {
  return packages(top).filter(({ manifest }) => !manifest.private);
}

/** The package called `name`, and all of ours that it needs to run. */
export function withDependencies(name: string, top: string = root): Package[] {
  const all = packages(top);
  const names = new Set([name]);
  for (const next of names) {
    const found = all.find(({ manifest }) => manifest.name === next);
    for (const needed of Object.keys(found?.manifest.dependencies ?? {})) names.add(needed);
  }
  return all.filter(({ manifest }) => names.has(manifest.name));
}

/** What users may import from a package: each specifier, with the module that it stands for. */
export function publicEntries({ manifest: { name, exports = {} } }: Package): [specifier: string, file: string][] {
  return Object.entries(typeof exports === "string" ? { ".": exports } : exports)
    .filter(([path]) => !path.startsWith("./internal"))
    .map(([path, target]) => [name + path.slice(1), typeof target === "string" ? target : target.default]);
}

/** The files that git tracks, or would if they were added. */
export function trackedFiles(top: string = root): string[] {
  const list = ["ls-files", "-z", "--cached", "--others", "--exclude-standard"];
  return execFileSync("git", list, { cwd: top, encoding: "utf8", maxBuffer: 1 << 26 })
    .split("\0")
    .filter((path) => path !== "" && existsSync(join(top, path)));
}
