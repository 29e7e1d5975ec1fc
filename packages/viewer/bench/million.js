// Measures the page with 1,000,000 entries in one directory, its hardest case. Prints milliseconds.
import { existsSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { launchChromium } from "@tuckbox/browser-tests";
import { serveArchive } from "@tuckbox/viewer";
import { createArchive } from "@tuckbox/writer";

const file = process.argv[2] ?? join(tmpdir(), "tuckbox-million.tuck");
const key = new Uint8Array(32);
const nameOf = (index) => `file-${String(index).padStart(7, "0")}.txt`;

if (!existsSync(file)) {
  const writer = await createArchive(file, { key });
  for (let index = 0; index < 1_000_000; index++) await writer.add(nameOf(index), `content ${index}\n`);
  await writer.finish();
}

/** Runs in the page: scrolls for 300 frames, and gives the times between them. */
async function scroll(pixels) {
  const tree = document.querySelector("[role=tree]");
  const times = [];
  for (let last = await new Promise(requestAnimationFrame); times.length < 300; ) {
    tree.scrollTop += pixels;
    const now = await new Promise(requestAnimationFrame);
    times.push(now - last);
    last = now;
  }
  times.sort((a, b) => a - b);
  return `median ${times[150].toFixed(1)}, 95th percentile ${times[285].toFixed(1)}`;
}

const server = await serveArchive(file);
const browser = await launchChromium();
try {
  const page = await browser.newPage();
  page.setDefaultTimeout(300_000);
  const time = async (what, act, selector, text) => {
    const start = performance.now();
    await act();
    const shown = ([selector, text]) => document.querySelector(selector)?.textContent.match(text);
    await page.waitForFunction(shown, [selector, text]);
    console.log(`${what}: ${Math.round(performance.now() - start)}`);
  };
  const search = (query) => () => page.locator("[type=search]").fill(query);
  await page.goto(server.url);
  await page.locator("[type=password]").fill("0".repeat(64));
  await time("first rows", () => page.keyboard.press("Enter"), ".tree", nameOf(0));
  await time("the rest of the directory", () => {}, ".status", "^1,000,000 entries");
  console.log(`frames, scrolling: ${await page.evaluate(scroll, 30)}`);
  console.log(`frames, dragging the scroll bar: ${await page.evaluate(scroll, 20_000)}`);
  await time("to the last row", () => page.keyboard.press("End"), ".row.active", nameOf(999_999));
  await time("first search, which reads the index", search("0999999"), ".status", "^1 match$");
  await time("next search", search("file 55555"), ".status", "^19 matches$");
  await time("a search that matches all", search("txt"), ".status", "^1,000,000 matches$");
  await time("the map", () => page.locator(".space .primary").click(), ".map", "more files");
} finally {
  await browser.close();
  await server.close();
}
