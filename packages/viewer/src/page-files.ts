import { readdir, readFile } from "node:fs/promises";
import { extname, join } from "node:path";
import { fileURLToPath } from "node:url";

/** The built page. Copy it to any static host. */
export const pageDirectory: string = fileURLToPath(new URL("page", import.meta.url));

export interface PageFile {
  type: string;
  body: Buffer;
}

const types: Record<string, string> = {
  ".css": "text/css; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".svg": "image/svg+xml",
  ".txt": "text/plain; charset=utf-8",
  ".wasm": "application/wasm",
};

/** The page's files by URL path. The page itself, at `/`, opens the percent-encoded `archives` as it loads. */
export async function loadPage(archives: string[]): Promise<Map<string, PageFile>> {
  const files = new Map<string, PageFile>();
  for (const name of await readdir(pageDirectory, { recursive: true })) {
    const type = types[extname(name)];
    if (type) files.set(`/${name.replaceAll("\\", "/")}`, { type, body: await readFile(join(pageDirectory, name)) });
  }
  const html = await readFile(join(pageDirectory, "index.html"), "utf8");
  const filled = html.replace('name="archives" content=""', () => `name="archives" content="${archives.join(" ")}"`);
  return files.set("/", { type: "text/html; charset=utf-8", body: Buffer.from(filled) });
}
