import { mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { packages, root } from "@tuckbox/repo";
import { expect, onTestFinished, test } from "vitest";
import { pages, parse } from "./markdown.js";
import { run, temporaryDirectory } from "./processes.js";

const interpreters = { js: [process.execPath], sh: ["sh", "-e"] };
const readmes = ["README.md", ...packages().map(({ directory }) => `${directory}/README.md`)];
const examples = pages
  .filter((page) => page.startsWith("docs/") || readmes.includes(page))
  .map((page) => [page, parse(page).blocks.filter(({ language }) => Object.hasOwn(interpreters, language))])
  .filter(([, blocks]) => blocks.length > 0);

/** Runs the blocks in order, in one directory that starts empty and has our packages installed above it. */
async function runBlocks(blocks) {
  const home = temporaryDirectory();
  onTestFinished(() => rmSync(home, { recursive: true, force: true }));
  const cwd = join(home, "empty");
  mkdirSync(cwd);
  symlinkSync(join(root, "node_modules"), join(home, "node_modules"));
  const PATH = `${home}/node_modules/.bin:${process.env.PATH}`;
  const env = { PATH, HOME: home, XDG_CACHE_HOME: undefined, XDG_STATE_HOME: undefined, npm_config_offline: "true" };
  for (const { language, code, line } of blocks) {
    const script = join(home, `line-${line}.${language === "js" ? "mjs" : language}`);
    writeFileSync(script, code);
    const [command, ...flags] = interpreters[language];
    await run(command, [...flags, script], { cwd, env });
  }
}

test.each(examples)("the examples in %s run", async (_, blocks) => {
  await expect(runBlocks(blocks)).resolves.toBeUndefined();
});

test.each([
  ["sh", "tuckbox list missing.tuck\necho reached"],
  ["js", 'import { missing } from "@tuckbox/reader";'],
])("a wrong %s example fails", async (language, code) => {
  await expect(runBlocks([{ language, code, line: 1 }])).rejects.toThrow("missing");
});
