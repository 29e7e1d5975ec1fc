// Bundles the command, the Tuckbox libraries and commander into dist/, as parts that bin/tuckbox.cjs loads when they
// are first imported. Each module is in one part. All other packages stay outside, so they have to be dependencies of
// this one.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "rolldown";

const root = fileURLToPath(new URL("..", import.meta.url));
const dist = join(root, "dist");
const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const declared = { ...manifest.dependencies, ...manifest.optionalDependencies };

/** The viewer finds its page beside its own modules. The last holds the bundler's own code for `await using`. */
const bundled = /^(commander$|@tuckbox\/(?!viewer)|@oxc-project\/runtime\/)/;

/** The libraries look for these beside themselves, as `new URL("./NAME.js", import.meta.url)`. */
const threads = [
  "../block/dist/thread.js",
  "../block/dist/block-thread.js",
  "../fs/dist/extract-thread.js",
  "../fs/dist/read-thread.js",
];

/**
 * The commands that have to start fast, with a typical run of each. They get few parts, and a code cache for those.
 * `lazy` names the modules that a command nearly always goes on to import.
 */
const fastCommands = {
  pack: { args: ["tree", "-o", "a.tuck"], lazy: ["../storage/dist/node/file-sink.js"] },
  unpack: { args: ["a.tuck", "-o", "out"] },
  list: { args: ["a.tuck"] },
  cat: { args: ["a.tuck", "tree/1"] },
};

const packages = {
  name: "packages",
  resolveId(path, importer) {
    if (!importer || /^[./#\0]/.test(path) || bundled.test(path)) return null;
    // commander needs this only for subcommands that are programs of their own, and it is slow to load.
    if (path === "node:child_process" && importer.includes("commander")) return "\0unused";
    const name = /^(@[^/]+\/)?[^/]+/.exec(path)[0];
    if (isBuiltin(path) || name in declared) return { id: path, external: true, moduleSideEffects: false };
    return this.error(`add ${name} to the dependencies of ${manifest.name}`);
  },
  load: (id) => (id === "\0unused" ? "" : null),
};

async function bundle(input, output) {
  const result = await build({
    cwd: root,
    input: input.map((path) => join(root, path)),
    platform: "node",
    plugins: [packages],
    transform: { target: "node20.19", define: { TUCKBOX_VERSION: JSON.stringify(manifest.version) } },
    onLog: (level, log, report) => report(log.code === "UNRESOLVED_IMPORT" ? "error" : level, log),
    preserveEntrySignatures: "allow-extension",
    // The bundler's own merging of parts gives up on the libraries' re-exports, with a warning.
    experimental: { chunkOptimization: { mergeCommonChunks: true, avoidRedundantChunkLoads: false } },
    write: false,
    output: {
      format: "cjs",
      strict: true,
      // Code from V8's cache cannot call import().
      dynamicImportInCjs: false,
      // Functions and classes keep their names, for stack traces and the names of errors.
      minify: { compress: { keepNames: { function: true, class: true } }, mangle: { keepNames: true } },
      comments: false,
      ...output,
    },
  });
  return result.output;
}

/** The modules that are evaluated when those at `paths` are imported. */
function modulesBehind(chunks, paths) {
  const reached = new Set(paths.map((path) => chunks.find(({ moduleIds }) => moduleIds.includes(join(root, path)))));
  for (const { imports } of reached) {
    for (const chunk of chunks) if (imports.includes(chunk.fileName)) reached.add(chunk);
  }
  return new Set([...reached].flatMap(({ moduleIds }) => moduleIds));
}

/**
 * Left to itself, the bundler makes a part for each set of importers, and `cat` would load thirty. So a first pass
 * finds out what each fast command needs, and modules that the same ones need are put together.
 */
async function bundleCommand() {
  const chunks = await bundle(["src/main.ts"], { minify: false });
  const needs = Object.entries(fastCommands).map(([name, { lazy = [] }]) => ({
    name,
    modules: modulesBehind(chunks, ["src/main.ts", `src/commands/${name}.ts`, ...lazy]),
  }));
  function partOf(id) {
    const users = needs.filter(({ modules }) => modules.has(id)).map(({ name }) => name);
    return users.includes("cat") ? "main" : users.join("-") || null;
  }
  return bundle(["src/main.ts"], {
    entryFileNames: "main.cjs",
    chunkFileNames: "[name]-[hash].cjs",
    codeSplitting: { includeDependenciesRecursively: false, groups: [{ name: partOf, debugName: "fast commands" }] },
  });
}

/** A part as the loader takes it: a function, in ASCII since it is read as Latin-1, and then its hash. */
function wrap(code) {
  const ascii = code.replace(/[^\0-\x7f]/g, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`);
  return `(function(exports,require,__filename){${ascii}\n})//${createHash("sha256").update(ascii).digest("hex")}\n`;
}

const published = new Set();

/** A command that is running meanwhile never sees half a file. */
function publish(name, contents) {
  const temporary = join(dist, `${name}.${process.pid}`);
  writeFileSync(temporary, contents);
  renameSync(temporary, join(dist, name));
  published.add(name);
}

/** A cache holds the functions that have run, and each command adds its own to those of the one before. */
function publishCaches() {
  const cwd = mkdtempSync(join(tmpdir(), "tuckbox-build-"));
  try {
    writeFileSync(join(cwd, "key"), "ab".repeat(32));
    mkdirSync(join(cwd, "tree"));
    // Enough for an index of more than one level.
    for (let file = 0; file < 3000; file++) writeFileSync(join(cwd, "tree", `${file}`), `text ${file}\n`.repeat(20));
    for (const [name, { args }] of Object.entries(fastCommands)) {
      const command = [join(root, "scripts/take-cache.cjs"), name, ...args, "--key-file", "key"];
      execFileSync(process.execPath, command, { cwd, stdio: "pipe" });
      for (const file of readdirSync(cwd)) if (file.endsWith(".cache")) publish(file, readFileSync(join(cwd, file)));
    }
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

const [parts, threadFiles] = await Promise.all([
  bundleCommand(),
  // Node.js loads these itself, and a thread starts sooner from CommonJS than from ES modules.
  bundle(threads, { entryFileNames: "[name].js", chunkFileNames: "thread-[hash].js" }),
]);

mkdirSync(dist, { recursive: true });
publish("package.json", '{ "type": "commonjs" }\n');
publish("commander.LICENSE", readFileSync(new URL("LICENSE", import.meta.resolve("commander"))));
for (const { fileName, code } of threadFiles) publish(fileName, code);
// The entry comes last, once all that it names is there.
for (const { fileName, code } of parts.toReversed()) publish(fileName, wrap(code));
publishCaches();
for (const name of readdirSync(dist)) {
  if (/\.(c?js|cache)$/.test(name) && !published.has(name)) rmSync(join(dist, name), { force: true });
}
