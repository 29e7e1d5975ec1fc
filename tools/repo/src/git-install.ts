// `npm install git+…` installs the root package and nothing else of the workspace. So that package carries the
// command and our libraries, and depends on what they depend on.
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { type Manifest, readManifest, root, scope, withDependencies } from "./workspace.js";

const command = `${scope}cli`;

/** Copies our libraries to where the command finds them, and where npm packs them. */
export function embedLibraries(): void {
  for (const { directory, manifest } of withDependencies(command)) {
    if (manifest.name === command) continue;
    for (const file of ["package.json", ...(manifest.files ?? [])]) {
      cpSync(join(root, directory, file), join(root, "packages/node_modules", manifest.name, file), {
        recursive: true,
      });
    }
  }
}

function wantedManifest(top: string): Manifest {
  const manifests = withDependencies(command, top).map(({ manifest }) => manifest);
  const outside = (kind: "dependencies" | "optionalDependencies"): Record<string, string> =>
    Object.fromEntries(
      manifests
        .flatMap((manifest) => Object.entries(manifest[kind] ?? {}))
        .filter(([name]) => !name.startsWith(scope))
        .sort(([a], [b]) => a.localeCompare(b, "en")),
    );
  return {
    ...readManifest(top),
    version: manifests[0].version,
    dependencies: outside("dependencies"),
    optionalDependencies: outside("optionalDependencies"),
  };
}

export function checkRootManifest(top: string): string[] {
  return isDeepStrictEqual(readManifest(top), wantedManifest(top))
    ? []
    : ["package.json: its version and dependencies are not those of the command; run `npm run record`"];
}

export function recordRootManifest(top: string): void {
  writeFileSync(join(top, "package.json"), `${JSON.stringify(wantedManifest(top), null, 2)}\n`);
}
