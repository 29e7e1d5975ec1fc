import { posix } from "node:path";
import { trackedFiles } from "@tuckbox/repo";
import { expect, test } from "vitest";
import { pages, parse } from "./markdown.js";

const files = trackedFiles();

function leadsSomewhere(page, link) {
  const [path, anchor] = link.split("#").map(decodeURIComponent);
  const target = path === "" ? page : posix.join(page, "..", path).replace(/\/$/, "");
  if (!files.some((file) => file === target || file.startsWith(`${target}/`))) return false;
  return anchor === undefined || !target.endsWith(".md") || parse(target).anchors.includes(anchor);
}

test("every relative link leads to a file, and to a heading in it", () => {
  const links = pages.flatMap((page) =>
    parse(page)
      .links.filter((link) => !/^[a-z]+:/.test(link))
      .map((link) => [page, link]),
  );
  expect(links.length).toBeGreaterThan(20);
  expect(links.filter(([page, link]) => !leadsSomewhere(page, link))).toEqual([]);
});

test.each(["missing.md", "architecture.md#missing", "#missing", "../../docs"])(
  "the link %s is found broken",
  (link) => {
    expect(leadsSomewhere("docs/contributing.md", link)).toBe(false);
  },
);
