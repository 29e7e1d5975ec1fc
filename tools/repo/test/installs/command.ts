import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { key } from "./project.js";

/** What any install of the command can do. Each step loads a dependency that packing and unpacking do not. */
export function testCommand(user) {
  test("packs and unpacks on worker threads", () => user.expectThreadedRoundTrip());

  test("converts, backs up and serves", async () => {
    mkdirSync(join(user.cwd, "notes"));
    writeFileSync(join(user.cwd, "notes/a.txt"), "a note");
    const env = { XDG_CACHE_HOME: join(user.cwd, "cache"), XDG_STATE_HOME: join(user.cwd, "state") };
    for (const line of [
      "pack notes -o notes.tuck --parity 10%",
      "export notes.tuck -o notes.zip",
      "import notes.zip -o zip.tuck",
      "unpack zip.tuck -o unzipped",
      "backup unzipped repository",
      "restore repository -o restored",
    ]) {
      await user.run("node_modules/.bin/tuckbox", [...line.split(" "), "--key", key], env);
    }
    expect(readFileSync(join(user.cwd, "restored/notes/a.txt"), "utf8")).toBe("a note");
    expect((await user.run("node", [user.program("serve.mjs"), "notes.tuck"])).stdout).toContain("notes.tuck");
  });
}
