import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { launchChromium } from "@tuckbox/browser-tests";
import { startStaticServer } from "@tuckbox/test-servers";
import { pageDirectory } from "@tuckbox/viewer";
import { appendArchive, createArchive } from "@tuckbox/writer";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";

export const password = "correct horse";
export const quickly = { password, kdf: { name: "argon2id", memory: 64 } };
export const eventually = (read) => expect.poll(read, { timeout: 30_000, interval: 25 });

async function commit(writer, files) {
  for (const [path, content] of Object.entries(files)) {
    if (content === null) await writer.remove(path);
    else await writer.add(path, ...[content].flat());
  }
  await writer.finish();
}

/** What a user does in the page. */
function userOf(page) {
  const row = (name) => page.getByRole("treeitem").filter({ has: page.getByText(name, { exact: true }) });
  return {
    page,
    row,
    names: () => page.locator("[role=treeitem] .name").allTextContents(),
    sees: (text) => page.getByText(text).filter({ visible: true }).first().waitFor(),
    press: (name) => page.getByRole("button", { name }).click(),
    tab: (name) => page.getByRole("tab", { name }).click(),
    async choose(button, files) {
      const asked = page.waitForEvent("filechooser");
      await page.getByRole("button", { name: button }).click();
      await (await asked).setFiles(files);
    },
    async enter(label, text) {
      await page.getByRole("textbox", { name: label }).fill(text);
      await page.keyboard.press("Enter");
    },
    drop: (...paths) =>
      page.evaluate(
        (files) => {
          const dataTransfer = new DataTransfer();
          for (const [name, bytes] of files) dataTransfer.items.add(new File([bytes], name));
          document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
        },
        paths.map((path) => [basename(path), new Uint8Array(readFileSync(path))]),
      ),
    async save() {
      const started = page.waitForEvent("download");
      await page.getByRole("button", { name: "Save", exact: true }).click();
      return started;
    },
  };
}

/** Starts a browser, a static host for the page, and one on another origin for archives, for the enclosing suite. */
export function browsing() {
  const world = {
    path: (name) => join(world.directory, name),
    async pack(name, files, options = { encrypt: false }) {
      await commit(await createArchive(world.path(name), options), files);
      return world.path(name);
    },
    append: async (name, files, options) => commit(await appendArchive(world.path(name), options), files),
    /** Opens the page, with the archive `name` if one is given. An uncaught error in it fails the test. */
    async visit(name, options = {}) {
      const context = await world.browser.newContext(options);
      context.setDefaultTimeout(30_000);
      const errors = [];
      context.on("weberror", (error) => errors.push(error.error()));
      onTestFinished(async () => {
        await context.close();
        expect(errors).toEqual([]);
      });
      const page = await context.newPage();
      await page.goto(name ? `${world.site.url}/#url=${world.host.url}/${name}` : world.site.url);
      return userOf(page);
    },
  };
  beforeAll(async () => {
    world.directory = mkdtempSync(join(tmpdir(), "tuckbox-viewer-"));
    world.site = await startStaticServer(pageDirectory);
    world.host = await startStaticServer(world.directory, { cors: "exposed" });
    world.browser = await launchChromium();
  });
  afterAll(async () => {
    await Promise.all([world.browser?.close(), world.site?.close(), world.host?.close()]);
    rmSync(world.directory, { recursive: true });
  });
  return world;
}
