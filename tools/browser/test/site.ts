import { join } from "node:path";
import { build } from "vite";

export const policy = "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'";

/** Builds one entry of ../page as an application would: minified, with no plug-in, alias or polyfill. */
export async function buildSite(entry, outDir) {
  const root = join(import.meta.dirname, "../page");
  const { output } = await build({
    root,
    configFile: false,
    logLevel: "silent",
    build: { outDir, minify: true, rolldownOptions: { input: join(root, entry) } },
  });
  return output.filter(({ type }) => type === "chunk");
}
