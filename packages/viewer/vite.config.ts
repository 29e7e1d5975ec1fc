import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { defineConfig, type Plugin } from "vite";

const root = join(import.meta.dirname, "page");
const bundled = new Set<string>();

/** Vite's own list of licences leaves out what a worker imports, which here is everything. */
const noteLibraries: Plugin = {
  name: "note-libraries",
  moduleParsed({ id }): void {
    const directory = /^\/.*\/node_modules\/(?:@[^/]+\/)?[^/]+/.exec(id)?.[0];
    if (directory) bundled.add(directory);
  },
};

function noticeOf(directory: string): string {
  const { name, version, license } = JSON.parse(readFileSync(join(directory, "package.json"), "utf8"));
  const texts = readdirSync(directory)
    .filter((file) => /^licen[cs]e/i.test(file))
    .map((file) => readFileSync(join(directory, file), "utf8"));
  return [`== ${name} ${version} (${license})`, ...texts].join("\n\n");
}

const emitLicences: Plugin = {
  name: "emit-licences",
  generateBundle(): void {
    this.emitFile({ type: "asset", fileName: "licenses.txt", source: [...bundled].sort().map(noticeOf).join("\n\n") });
  },
};

export default defineConfig({
  root,
  base: "./",
  logLevel: "warn",
  plugins: [emitLicences],
  worker: { format: "es", plugins: () => [noteLibraries] },
  build: {
    outDir: "../dist/page",
    emptyOutDir: true,
    assetsInlineLimit: 0,
    modulePreload: false,
    reportCompressedSize: false,
    rolldownOptions: {
      input: { page: join(root, "index.html"), service: join(root, "service/main.ts") },
      // A service worker can serve only pages in or below its own directory.
      output: { entryFileNames: ({ name }) => (name === "service" ? "service.js" : "assets/[name]-[hash].js") },
    },
  },
});
