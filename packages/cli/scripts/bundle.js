// Bundles the command, the Tuckbox libraries and commander into dist/. Each module in the bundle is evaluated when it
// is first imported. All other packages stay outside, so they have to be dependencies of this one.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const root = fileURLToPath(new URL("..", import.meta.url));
const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const declared = { ...manifest.dependencies, ...manifest.optionalDependencies };

/** The viewer finds its page beside its own modules. */
const bundled = /^(commander$|@tuckbox\/(?!viewer))/;

/** The libraries look for these beside themselves, as `new URL("./NAME.js", import.meta.url)`. */
const threads = ["../block/dist/thread.js", "../block/dist/block-thread.js", "../fs/dist/extract-thread.js", "../fs/dist/read-thread.js"];

const packages = {
  name: "packages",
  setup(bundler) {
    bundler.onResolve({ filter: /^[^./#]/ }, ({ path, importer, kind }) => {
      if (kind === "entry-point") return undefined;
      // commander needs this only for subcommands that are programs of their own, and it is slow to load.
      if (path === "node:child_process" && importer.includes("commander")) return { path, namespace: "unused" };
      if (isBuiltin(path) || bundled.test(path)) return undefined;
      const name = /^(@[^/]+\/)?[^/]+/.exec(path)[0];
      if (name in declared) return { path, external: true, sideEffects: false };
      return { errors: [{ text: `add ${name} to the dependencies of ${manifest.name}` }] };
    });
    bundler.onLoad({ filter: /./, namespace: "unused" }, () => ({ contents: "" }));
  },
};

const shared = {
  absWorkingDir: root,
  bundle: true,
  platform: "node",
  target: "node20.19",
  outdir: "dist",
  entryNames: "[name]",
  write: false,
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  plugins: [packages],
};

const [main, workers] = await Promise.all([
  build({
    ...shared,
    entryPoints: ["src/main.ts"],
    format: "cjs",
    // Code from V8's cache cannot call import().
    supported: { "dynamic-import": false },
    define: { "import.meta.url": "bundleUrl", TUCKBOX_VERSION: JSON.stringify(manifest.version) },
    banner: {
      js: '(function(module,require,__filename){"use strict";const bundleUrl=require("node:url").pathToFileURL(__filename).href;',
    },
    footer: { js: "})" },
    // The loader reads the file as Latin-1, and esbuild escapes other characters everywhere but in these.
    legalComments: "none",
  }),
  build({ ...shared, entryPoints: threads, format: "esm", splitting: true, chunkNames: "thread-[hash]" }),
]);

/** A command that is running meanwhile never sees half a file. */
function publish(name, contents) {
  const temporary = join(root, "dist", `${name}.${process.pid}`);
  writeFileSync(temporary, contents);
  renameSync(temporary, join(root, "dist", name));
}

mkdirSync(join(root, "dist"), { recursive: true });
for (const file of workers.outputFiles) publish(basename(file.path), file.contents);
const current = workers.outputFiles.map((file) => basename(file.path));
for (const name of readdirSync(join(root, "dist"))) {
  if (name.endsWith(".js") && !current.includes(name)) rmSync(join(root, "dist", name), { force: true });
}
const code = main.outputFiles[0].text.replace(
  /[^\0-\x7f]/g,
  (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`,
);
const licence = readFileSync(new URL("LICENSE", import.meta.resolve("commander")), "latin1");
publish("commander.LICENSE", licence);
publish("main.cjs", `${code}//${createHash("sha256").update(code).digest("hex")}\n`);

// The cache holds the functions that have run, so it is taken after the command whose start-up matters most.
const scratch = mkdtempSync(join(tmpdir(), "tuckbox-build-"));
try {
  const run = (script, ...args) => execFileSync(process.execPath, [join(root, script), ...args], { cwd: scratch });
  writeFileSync(join(scratch, "key"), "ab".repeat(32));
  writeFileSync(join(scratch, "text"), "some text\n".repeat(100));
  run("bin/tuckbox.cjs", "pack", "text", "-o", "a.tuck", "--key-file", "key", "--quiet");
  run("scripts/take-cache.cjs", "cat", "a.tuck", "text", "--key-file", "key");
  publish("main.cache", readFileSync(join(scratch, "main.cache")));
} finally {
  rmSync(scratch, { recursive: true });
}
