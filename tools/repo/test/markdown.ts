import { readFileSync } from "node:fs";
import { join } from "node:path";
import { root, trackedFiles } from "@tuckbox/repo";
import Slugger from "github-slugger";
import MarkdownIt from "markdown-it";

export const pages = trackedFiles().filter((file) => file.endsWith(".md"));

/** A page's code blocks, the targets of its links and images, and the anchors that GitHub gives it. */
export function parse(page) {
  const text = readFileSync(join(root, page), "utf8");
  const tokens = new MarkdownIt({ html: true }).parse(text, {});
  const all = tokens.flatMap((token) => [token, ...(token.children ?? [])]);
  const html = all.filter(({ type }) => type.startsWith("html_")).map(({ content }) => content);
  const attributes = (names) =>
    [...html.join("").matchAll(new RegExp(`\\s(?:${names})="([^"]+)"`, "g"))].map(([, value]) => value);
  const slugger = new Slugger();
  const headings = tokens
    .filter((_, at) => tokens[at - 1]?.type === "heading_open")
    .map(({ children }) => slugger.slug(children.map(({ content }) => content).join("")));
  return {
    blocks: tokens
      .filter(({ type }) => type === "fence")
      .map(({ info, content, map }) => ({ language: info.trim(), code: content, line: map[0] + 1 })),
    links: [...all.flatMap((token) => token.attrGet("href") ?? token.attrGet("src") ?? []), ...attributes("href|src")],
    anchors: [...headings, ...attributes("id|name")],
  };
}
