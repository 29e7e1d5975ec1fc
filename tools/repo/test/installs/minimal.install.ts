import { join } from "node:path";
import { root, tarballOf, withDependencies } from "@tuckbox/repo";
import { beforeAll, describe, expect, test } from "vitest";
import { testCommand } from "./command.js";
import { expectThreads, project } from "./project.js";

const portable = ["--omit=optional", "--ignore-scripts"];
const tarballs = (name) => withDependencies(`@tuckbox/${name}`).map(tarballOf);

describe.each([
  ["the reader alone", []],
  ["the reader alone, without add-ons or scripts", portable],
])("%s", (_, flags) => {
  const user = project();
  beforeAll(async () => {
    await user.install(...flags, ...tarballs("reader"));
  });

  test("brings no writer, command or cloud SDK", () => {
    expect(user.installed("@tuckbox")).toEqual(["block", "compression", "crypto", "format", "reader", "storage"]);
    expect(user.installed().filter((name) => /aws|azure|smithy|commander/.test(name))).toEqual([]);
    expect(user.installed().includes("zstd-napi")).toBe(flags !== portable);
  });

  test("reads on worker threads what the checkout's command has packed", () =>
    expectThreads(user.cwd, async () => {
      const pack = ["pack", "tree", "-o", "tree.tuck", "--password=correct horse"];
      await user.run(join(root, "node_modules/.bin/tuckbox"), pack);
      const { stdout } = await user.run(process.execPath, [user.program("reader.mjs")]);
      await user.run("diff", ["-r", "tree", "out/tree"]);
      return JSON.parse(stdout);
    }));
});

describe("the command, without add-ons or scripts", () => {
  const user = project();
  beforeAll(async () => {
    await user.install(...portable, ...tarballs("cli"));
  });

  test("names the portable path", async () => {
    expect(await user.paths()).toMatchObject({ lz4: "portable", argon2id: "portable" });
    // Later releases of Node.js have zstd built in.
    if (process.versions.node.startsWith("20.")) expect((await user.paths()).zstd).toBe("portable");
  });

  testCommand(user);
});
