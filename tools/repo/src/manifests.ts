import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { dependencyKinds, packages, published, scope } from "./workspace.js";

/** All packages have one version and pin it in each other, and the lock file takes none of them from a registry. */
export function checkVersions(top: string): string[] {
  const all = packages(top);
  const { name: first, version } = all[0].manifest;
  const problems: string[] = [];
  for (const { directory, manifest } of all) {
    const report = (problem: string): number => problems.push(`${directory}/package.json: ${problem}`);
    if (manifest.version !== version) report(`its version is ${manifest.version}, and that of ${first} is ${version}`);
    for (const kind of dependencyKinds) {
      for (const [name, range] of Object.entries(manifest[kind] ?? {})) {
        if (!name.startsWith(scope)) continue;
        const needed = all.find((other) => other.manifest.name === name)?.manifest;
        // Changesets makes a major release whenever a peer leaves its range. Of a peer, only the public API is used.
        const allowed = kind === "peerDependencies" ? range.startsWith(">=") : range === version;
        if (!allowed)
          report(`${name} must be ${kind === "peerDependencies" ? "at least" : "pinned to"} ${version}, not ${range}`);
        if (!needed) report(`there is no package ${name}`);
        else if (needed.private && !manifest.private && kind !== "devDependencies") report(`${name} is not published`);
      }
    }
  }
  const locked: Record<string, { link?: boolean }> = JSON.parse(
    readFileSync(join(top, "package-lock.json"), "utf8"),
  ).packages;
  for (const [path, { link }] of Object.entries(locked)) {
    if (path.includes(`node_modules/${scope}`) && !link) problems.push(`package-lock.json: ${path} is not a link`);
  }
  return problems;
}

/** Each published package has a README, and the licence. */
export function checkPapers(top: string): string[] {
  const licence = readFileSync(join(top, "LICENSE"), "utf8");
  return published(top).flatMap(({ directory }) => {
    const missing = ["README.md", "LICENSE"].filter((name) => !existsSync(join(top, directory, name)));
    if (missing.length > 0) return missing.map((name) => `${directory}/${name}: it is missing`);
    const same = readFileSync(join(top, directory, "LICENSE"), "utf8") === licence;
    return same ? [] : [`${directory}/LICENSE: it differs from the one at the top`];
  });
}
