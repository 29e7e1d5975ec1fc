import root from "./package.json" with { type: "json" };

/** What the bundled libraries import. The bundler holds the command to it, and `npm run lint` the root package. */
const bundled = Object.keys(root.dependencies);

export default {
  // Optional peers are loaded on first use, which is what makes them optional.
  rules: { optionalPeerDependencies: "off" },
  // Entries are started by path. Unless a comment says otherwise, so are the ignored dependencies.
  workspaces: {
    ".": { ignoreDependencies: ["turbo", ...bundled] },
    "packages/backup": { entry: ["src/{index,internal}.ts", "test/worker.mjs"] },
    "packages/cli": {
      entry: ["src/main.ts", "scripts/take-cache.cjs"],
      ignoreDependencies: bundled.filter((name) => name !== "commander"),
    },
    // Its tests make their archives with these. To declare them would put a cycle in the build.
    "packages/reader": { ignoreDependencies: ["@tuckbox/fs", "@tuckbox/writer"] },
    "packages/viewer": { entry: ["bench/million.js"] },
    "tools/bench": { entry: ["src/main.ts", "src/programs/*.ts"], ignoreDependencies: ["@tuckbox/cli"] },
    "tools/browser": { entry: ["page/{main,reader-only}.ts"] },
    "tools/conformance": { ignoreDependencies: ["@tuckbox/golden-vectors"] },
    "tools/fuzz": { ignoreDependencies: ["@tuckbox/golden-vectors"] },
    "tools/interop": { entry: ["src/{main,adapter}.ts"] },
    "tools/repo": { entry: ["src/{index,main}.ts", "test/installs/programs/*.{mjs,mts}"], ignoreBinaries: ["tuckbox"] },
  },
};
